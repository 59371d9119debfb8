import { RETRY_DELAY_MS, WorkCounter } from '../../core/util/async';
import { inStartUpContext } from '../../core/util/async-context';
import type { Job, Worker, WorkerOptions } from '../bullmq-types';
import type { Host } from '../host';
import { readOptions, type CommonOptions } from '../options/common';
import { bullmq } from '../peers';
import { longestWaitForJob } from '../undocumented';
import { withFallback } from './backoff';
import { toFailureHandler, type OnFinalFailure } from './final-failure';
import { Lifecycle } from './lifecycle';
import { logErrors, watchFailedJobs } from './logging';
import { Processor } from './processor';

/** The options of `startWorker`. Those not named here are BullMQ's, and pass through. */
export interface StartWorkerOptions extends CommonOptions, Omit<WorkerOptions, 'connection'> {
  /** Called in place of the log when a job has failed for good, in the context that it carries. */
  onFinalFailure?: OnFinalFailure | undefined;
}

const DEFAULTS = {
  // BullMQ's 1 fails a job for good at its second crash. A limit remains, for a job that itself
  // kills workers.
  maxStalledCount: 20,
  // BullMQ's 15 s would keep a worker idle long after an outage, and a process alive after closing.
  runRetryDelay: RETRY_DELAY_MS,
};

/**
 * Starts a BullMQ worker that calls the listeners for a `QueueBroadcaster`'s jobs. Its `close()`
 * waits for the listeners that are running, and returns even with the server down.
 * @example const worker = startWorker({ connection, listeners: { mailer }, concurrency: 20 });
 */
export function startWorker(options: StartWorkerOptions): Worker {
  return createWorker(options);
}

/** Starts a worker as `startWorker` does. With a host, it calls that host's listeners. */
export function createWorker(options: StartWorkerOptions, host?: Host): Worker {
  const settings = readOptions(options, host, longestWaitForJob(options?.drainDelay));
  const { name, backend, passed } = settings;
  const activity = new WorkCounter();
  const report = (error: Error): boolean => worker.emit('error', error);
  const backoffStrategy = withFallback(passed.settings?.backoffStrategy, report);
  const workerOptions = {
    ...DEFAULTS,
    ...passed,
    settings: { ...passed.settings, backoffStrategy },
  };

  const processor = new Processor(settings, activity, report);
  const handle = (job: Job): Promise<void> => processor.process(job);
  const create = (): Worker => new (bullmq().Worker)(name, handle, workerOptions, backend);
  // A job inherits the context of the worker's loop, which mustn't be that of whoever starts it.
  const { worker } = inStartUpContext(() => new Lifecycle(create, settings, activity));
  const run = worker.run.bind(worker);
  worker.run = () => inStartUpContext(run);

  const { onFinalFailure } = options;
  processor.running.attachTo(worker);
  logErrors(worker);
  watchFailedJobs(
    worker,
    onFinalFailure && toFailureHandler(onFinalFailure, settings.format, activity),
  );
  return worker;
}
