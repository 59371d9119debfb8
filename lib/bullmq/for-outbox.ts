// All that `outbox/` may use of this entry.
export { QueueBroadcaster, trackEnqueue, type QueueInternals } from './broadcaster';
export { isQueueUnavailable, QueueTimeoutError, RefusedJobsError } from './errors';
export { bytesOf, COMPLETED_JOB_RETENTION, type BuiltJob, type JobBuilder } from './job-builder';
export { checkBullmqAccepts } from './options/job-options';
export type { Producer } from './producer';
export { currentJobStore } from './worker/current-job';
