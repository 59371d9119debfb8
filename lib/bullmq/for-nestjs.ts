// All that `nestjs/` may use of this entry.
export { QueueBroadcaster, type QueueBroadcasterOptions, type QueueInternals } from './broadcaster';
export type { Worker } from './bullmq-types';
export type { HostApplication } from './job';
export { ListenerRegistry } from './listener-registry';
export { createWorker, type StartWorkerOptions } from './worker/worker';
