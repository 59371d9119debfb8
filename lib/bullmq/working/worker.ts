import type { Job, Worker, WorkerOptions } from 'bullmq';
import { isString } from '../../core/support/values';
import { Activity } from '../../core/toolkit/activity';
import { RETRY_DELAY } from '../../core/toolkit/timing';
import { BrokenJobError } from '../broken-job-error';
import type { JobFormat } from '../job-format';
import { readOptions, type CommonOptions, type Settings } from '../options/common';
import { bullmq } from '../peers';
import { longestWaitForJob } from '../undocumented';
import { withFallback } from './backoff';
import { runAsJob, type CurrentJob } from './current-job';
import { Lifecycle } from './lifecycle';
import { logErrors, logFailedJobs } from './logging';
import { toStorable } from './storable-error';

/** The options of `startWorker`. Those not named here are BullMQ's, and pass through. */
export interface StartWorkerOptions extends CommonOptions, Omit<WorkerOptions, 'connection'> {}

const DEFAULTS = {
  // BullMQ's 1 fails a job for good at its second crash. A limit remains, for a job that itself
  // kills workers.
  maxStalledCount: 20,
  // BullMQ's 15 s would keep a worker idle long after an outage, and a process alive after closing.
  runRetryDelay: RETRY_DELAY,
};

/**
 * Starts a BullMQ worker that calls the listeners for a `QueueBroadcaster`'s jobs. Its `close()`
 * waits for the listeners that are running, and returns even with the server down.
 * @example const worker = startWorker({ connection, listeners: { mailer }, concurrency: 20 });
 */
export function startWorker(options: StartWorkerOptions): Worker {
  const settings = readOptions(options, longestWaitForJob(options?.drainDelay));
  const { name, backend, passed } = settings;
  const activity = new Activity();
  const report = (error: Error): boolean => worker.emit('error', error);
  const backoffStrategy = withFallback(passed.settings?.backoffStrategy, report);
  const workerOptions = {
    ...DEFAULTS,
    ...passed,
    settings: { ...passed.settings, backoffStrategy },
  };

  const processor = (job: Job): Promise<void> => handle(job, settings, activity);
  const create = (): Worker => new (bullmq().Worker)(name, processor, workerOptions, backend);
  const { worker } = new Lifecycle(create, settings, activity);
  logErrors(worker);
  logFailedJobs(worker);
  return worker;
}

async function handle(job: Job, settings: Settings, activity: Activity): Promise<void> {
  const call = readCall(job, settings.format);
  try {
    await runAsJob(toCurrentJob(job), activity, call);
  } catch (error) {
    throw toStorable(error, settings.passed.limiter !== undefined);
  }
}

function readCall(job: Job, format: JobFormat): () => unknown {
  try {
    return format.read(job.data);
  } catch (error) {
    // Any other job is retried: during a deploy, another worker may be able to read it.
    const isHopeless = error instanceof BrokenJobError;
    throw toStorable(isHopeless ? new (bullmq().UnrecoverableError)(error.message) : error);
  }
}

function toCurrentJob({ id, data, attemptsMade, opts }: Job): CurrentJob {
  return {
    id: isString(data.id) ? data.id : id!,
    attempt: attemptsMade + 1,
    maxAttempts: Math.max(opts.attempts ?? 1, 1),
  };
}
