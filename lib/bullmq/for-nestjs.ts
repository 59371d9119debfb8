// All that `nestjs/` may use of this entry.
export type { Worker } from './bullmq-types';
export type { Host } from './host';
export { Roster } from './roster';
export { QueueBroadcaster, type QueueBroadcasterOptions } from './sending/queue-broadcaster';
export { createWorker, type StartWorkerOptions } from './working/worker';
