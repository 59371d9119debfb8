export { EnqueueError } from './sending/enqueue-error';
export { QueueBroadcaster, type QueueBroadcasterOptions } from './sending/queue-broadcaster';
export { currentJob, type CurrentJob } from './working/current-job';
export { startWorker, type StartWorkerOptions } from './working/worker';
