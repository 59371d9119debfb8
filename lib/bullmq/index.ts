export { QueueBroadcaster, type QueueBroadcasterOptions } from './broadcaster';
export { EnqueueError } from './errors';
export { currentJob, type CurrentJob, type RunningJob } from './worker/current-job';
export type { FailedJob } from './worker/failures';
export { startWorker, type StartWorkerOptions } from './worker/worker';
