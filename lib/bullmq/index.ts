export { EnqueueError, QueueBroadcaster, type QueueBroadcasterOptions } from './queue-broadcaster';
export { startWorker, type StartWorkerOptions } from './worker';
