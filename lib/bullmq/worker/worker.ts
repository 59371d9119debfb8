import { RETRY_DELAY_MS, WorkCounter } from '../../core/util/async';
import { inStartUpContext } from '../../core/util/async-context';
import { describe } from '../../core/util/describe';
import { throttledLog } from '../../core/util/log';
import type { Job, Worker, WorkerOptions } from '../bullmq-types';
import { hideRedisCommand } from '../errors';
import { maxBlockingWaitMs } from '../internals';
import type { HostApplication } from '../job';
import { resolveConfig, type CommonOptions } from '../options/common';
import { bullmq } from '../peers';
import { reportFinalFailures, withDefaultBackoff, type OnFinalFailure } from './failures';
import { WorkerLifecycle } from './lifecycle';
import { Processor } from './processor';

/** The options of `startWorker`. Those not named here are BullMQ's, and pass through. */
export interface StartWorkerOptions extends CommonOptions, Omit<WorkerOptions, 'connection'> {
  /**
   * Called for each job that has failed and won't be retried, in the async context that the job
   * carries. Without it, such a job is logged.
   */
  onFinalFailure?: OnFinalFailure | undefined;
}

const DEFAULT_WORKER_OPTIONS = {
  // BullMQ's default of 1 gives up on a job the second time that its worker crashes. There is still
  // a limit, for a job that is itself the cause of the crashes.
  maxStalledCount: 20,
  // BullMQ's 15 s would keep a worker idle after an outage, and a process alive after closing.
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

/** Starts a worker. Given a host application, it calls that application's listeners. */
export function createWorker(options: StartWorkerOptions, host?: HostApplication): Worker {
  const config = resolveConfig(options, host, maxBlockingWaitMs(options?.drainDelay));
  const { name, backend, bullmqOptions } = config;
  const activeWork = new WorkCounter();
  const emitError = (error: Error): boolean => worker.emit('error', error);
  const backoffStrategy = withDefaultBackoff(bullmqOptions.settings?.backoffStrategy, emitError);
  const workerOptions = {
    ...DEFAULT_WORKER_OPTIONS,
    ...bullmqOptions,
    settings: { ...bullmqOptions.settings, backoffStrategy },
  };

  const processor = new Processor(config, activeWork, emitError);
  const processJob = (job: Job): Promise<void> => processor.process(job);
  const newWorker = (): Worker => new (bullmq().Worker)(name, processJob, workerOptions, backend);
  // Jobs inherit the async context of the worker's loop, so the loop mustn't inherit the caller's.
  const { worker } = inStartUpContext(() => new WorkerLifecycle(newWorker, config, activeWork));
  const run = worker.run.bind(worker);
  worker.run = () => inStartUpContext(run);

  processor.installCancellation(worker);
  logWorkerErrors(worker);
  reportFinalFailures(worker, options.onFinalFailure, config.format, activeWork);
  return worker;
}

/** Logs the worker's 'error' events, each at most once a minute, unless the user listens. */
function logWorkerErrors(worker: Worker): void {
  const queue = describe(worker.name);
  const log = throttledLog(`[earshot] The worker for the queue ${queue} met an error:`);
  worker.on('error', (error) => {
    hideRedisCommand(error);
    const hasUserListener = worker.listenerCount('error') > 1;
    if (!hasUserListener) log(error);
  });
}
