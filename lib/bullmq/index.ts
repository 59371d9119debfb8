export { EnqueueError } from './sending/enqueue-error';
export { QueueBroadcaster, type QueueBroadcasterOptions } from './sending/queue-broadcaster';
export { currentJob, type CurrentJob, type RunningJob } from './working/current-job';
export type { FailedJob } from './working/final-failure';
export { startWorker, type StartWorkerOptions } from './working/worker';
