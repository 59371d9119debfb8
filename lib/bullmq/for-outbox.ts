// All that `outbox/` may use of this entry.
export { checkAccepted } from './options/job-options';
export { asEnqueue } from './sending/enqueue';
export { REMEMBERED, type BuiltJob, type JobBuilder } from './sending/job-builder';
export { NoAnswerError } from './sending/producer';
export { QueueBroadcaster, type QueueInternals } from './sending/queue-broadcaster';
export { RefusedJobsError } from './sending/refused-jobs-error';
export { currentJobScope } from './working/current-job';
