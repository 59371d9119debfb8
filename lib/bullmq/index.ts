export { QueueBroadcaster, type QueueBroadcasterOptions } from './broadcaster';
export { EnqueueError } from './errors';
export type { QueueCounts } from './inspection/counts';
export type { FailureFilter, JobFailure } from './inspection/failures';
export type { JobSummary } from './job';
export { currentJob, type CurrentJob, type RunningJob } from './worker/current-job';
export type { FailedJob } from './worker/failures';
export { startWorker, type StartWorkerOptions } from './worker/worker';
