// All that `nestjs/` may use of this entry.
export { QueueBroadcaster, type QueueBroadcasterOptions } from './broadcaster';
export type { Worker } from './bullmq-types';
export { stackWithCauses } from './error-text';
export type { HostApplication } from './job';
export { ListenerRegistry } from './listener-registry';
export { omitUndefined } from './options/pass-through';
export type { QueueRouter } from './options/queue-for';
export { createWorker, type StartWorkerOptions } from './worker/worker';
