import { RETRY_DELAY_MS, WorkCounter } from '../../core/util/async';
import { inStartUpContext } from '../../core/util/async-context';
import { checkOptions, MILLISECONDS } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import type { Logger } from '../../core/util/log';
import type { ThrottledLog } from '../../core/util/throttled-log';
import type { Job, Worker, WorkerOptions } from '../bullmq-types';
import { hideRedisCommand } from '../errors';
import { maxBlockingWaitMs, usesPostgresListen } from '../internals';
import type { HostApplication } from '../job';
import { LOGGER, resolveConfig, type CommonOptions, type QueueConfig } from '../options/common';
import { bullmq, isBullmqOlderThan } from '../peers';
import { reportFailures, withDefaultBackoff, type OnFinalFailure } from './failures';
import { WorkerLifecycle } from './lifecycle';
import { Processor } from './processor';

/** The options of `startWorker`. Any that earshot doesn't use go to BullMQ's `Worker`. */
export interface StartWorkerOptions extends CommonOptions, Omit<WorkerOptions, 'connection'> {
  /**
   * Gets the error and the job when a job has failed and won't be retried. It sees the values that
   * `carryContext` stored in the job. Without this option, such a job is logged.
   */
  onFinalFailure?: OnFinalFailure | undefined;
  /** Where the worker logs failed attempts and its own errors. The default is `console`. */
  logger?: Logger | undefined;
  /**
   * How many milliseconds `close()` waits for running listeners. Then it aborts their signals, and
   * puts their jobs back in the queue without counting the attempt. By default there is no limit.
   */
  closeTimeout?: number | undefined;
}

/** The first version that opens a new LISTEN connection when PostgreSQL has dropped the old one. */
const FIRST_BULLMQ_THAT_LISTENS_AGAIN = '6.3.2';

const DEFAULT_WORKER_OPTIONS = {
  // BullMQ's default of 1 gives up on a job the second time that its worker crashes. There is still
  // a limit, for a job that is itself the cause of the crashes.
  maxStalledCount: 20,
  // BullMQ's 15 s would keep a worker idle after an outage, and a process alive after closing.
  runRetryDelay: RETRY_DELAY_MS,
};

/**
 * Starts a BullMQ worker, which takes the jobs that a `QueueBroadcaster` has stored, and calls
 * their listeners. At shutdown, await the worker's `close()`, which waits for the running
 * listeners.
 * @example const worker = startWorker({ connection, listeners: { mailer }, concurrency: 20 });
 */
export function startWorker(options: StartWorkerOptions): Worker {
  return createWorker(options);
}

/** Starts a worker. Given a host application, it calls that application's listeners. */
export function createWorker(options: StartWorkerOptions, host?: HostApplication): Worker {
  const config = resolveConfig(options, host, maxBlockingWaitMs(options?.drainDelay));
  const { logger, closeTimeout } = options;
  checkOptions({ logger, closeTimeout }, { logger: LOGGER, closeTimeout: MILLISECONDS });
  const { name, backend, bullmqOptions, log } = config;
  const emitError = (error: Error): boolean => worker.emit('error', error);
  const getJob = (id: string): Promise<Job | undefined> => bullmq().Job.fromId(worker, id);
  const tools = { activeWork: new WorkCounter(), log, emitError, getJob };
  const backoffStrategy = withDefaultBackoff(bullmqOptions.settings?.backoffStrategy, emitError);
  const workerOptions = {
    ...DEFAULT_WORKER_OPTIONS,
    ...bullmqOptions,
    settings: { ...bullmqOptions.settings, backoffStrategy },
  };

  const processor = inStartUpContext(() => new Processor(config, tools));
  const processJob = (job: Job): Promise<void> => processor.process(job);
  const newWorker = (): Worker => new (bullmq().Worker)(name, processJob, workerOptions, backend);
  // Jobs inherit the async context of the worker's loop, so the loop mustn't inherit the caller's.
  const { worker } = inStartUpContext(
    () => new WorkerLifecycle(newWorker, config, tools, processor, closeTimeout),
  );
  const run = worker.run.bind(worker);
  worker.run = () => inStartUpContext(run);

  processor.installCancellation(worker);
  logWorkerErrors(worker, log);
  reportFailures(worker, options.onFinalFailure, config.format, tools);
  worker.on('closed', () => log.flush());
  warnOfOldBullmq(worker, config);
  return worker;
}

/** Logs the worker's 'error' events, each at most once a minute, unless the user listens. */
function logWorkerErrors(worker: Worker, log: ThrottledLog): void {
  const text = `The worker for the queue ${describe(worker.name)} met an error`;
  worker.on('error', (error) => {
    hideRedisCommand(error);
    const hasUserListener = worker.listenerCount('error') > 1;
    if (!hasUserListener) log.writeThrottled('worker error', { level: 'error', text, error });
  });
}

function warnOfOldBullmq(worker: Worker, { log }: QueueConfig): void {
  const version = FIRST_BULLMQ_THAT_LISTENS_AGAIN;
  if (!usesPostgresListen(worker) || !isBullmqOlderThan(version)) return;
  const text =
    `On PostgreSQL, use BullMQ ${version} or later. With the installed version, jobs are seconds ` +
    'late from the first dropped connection until a restart. Upgrade with: npm install bullmq@6';
  log.write({ level: 'warn', text });
}
