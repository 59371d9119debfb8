import { checkOptions, NAME } from '../../core/util/checks';
import { describe, suggest } from '../../core/util/describe';
import { warnOnce, type Logger } from '../../core/util/log';
import type { Job, Queue } from '../bullmq-types';
import { deliveryIdOf, describeJob, type JobFormat, type JobSummary } from '../job';
import type { QueueConfig } from '../options/common';
import type { QueueConnection } from '../queue-connection';
import { failureTimeOf, readStoredError } from '../stored-error';
import { IdPager, type IdPage } from './id-pages';

/** Chooses which jobs `queue.failures` lists. By default it lists all that have failed. */
export interface FailureFilter {
  /** Lists only the jobs of the listener that has this name in the option `listeners`. */
  listener?: string | undefined;
  /** Lists only the jobs that call a method of this name. */
  method?: string | undefined;
}

/** A job whose last attempt failed, as `queue.failures` lists it. */
export interface JobFailure extends JobSummary {
  /** The job's id, which its listener sees as `currentJob().id`. */
  readonly id: string;
  /** How many attempts have failed. */
  readonly attempts: number;
  /** The error of the last attempt. Its `stack` also has the stacks of its causes. */
  readonly error: Error;
  /** When the job is tried again, or `undefined` if it has failed for good. */
  readonly nextAttempt: Date | undefined;
  /**
   * Queues the job to run now, with the same `id`. If it had failed for good, it gets all its
   * attempts again.
   */
  retry(): Promise<void>;
  /** Removes the job. It rejects if a worker is running the job at this moment. */
  discard(): Promise<void>;
}

/** This many jobs are in memory at once, with their arguments. */
const JOBS_PER_READ = 50;

/** Lists the failed jobs of a broadcaster's queues. */
export class FailureLister {
  private readonly format: JobFormat;

  constructor(
    config: QueueConfig,
    private readonly filter: FailureFilter,
  ) {
    this.format = config.format;
    checkOptions(filter, { listener: NAME, method: NAME });
    if (filter.listener !== undefined) checkListenerName(filter.listener, config);
    if (filter.method !== undefined) warnOfUnknownMethod(filter.method, config);
  }

  /** Yields each queue's jobs that wait for a retry, and then those that have failed for good. */
  async *list(connections: readonly QueueConnection[]): AsyncGenerator<JobFailure> {
    for (const connection of connections) yield* this.listQueue(connection);
  }

  private async *listQueue(connection: QueueConnection): AsyncGenerator<JobFailure> {
    const delayed = new IdPager(connection, 'delayed');
    const failed = new IdPager(connection, 'failed');
    // Both are read now, so that a job that fails for good during the loop isn't listed again.
    const lastFailed = await failed.readLastPage();
    const lastDelayed = await delayed.readLastPage();

    for await (const page of delayed.pagesFrom(lastDelayed)) {
      // A job that the loop has retried may have failed again, and so be in a later page too.
      const hasReturned = ({ processedOn = 0 }: Job): boolean =>
        processedOn > lastDelayed.readAt && processedOn <= page.readAt;
      yield* this.listPage(connection, page, (job) => !hasReturned(job));
    }
    for await (const page of failed.pagesFrom(lastFailed)) {
      yield* this.listPage(connection, page, () => true);
    }
  }

  private async *listPage(
    connection: QueueConnection,
    page: IdPage,
    isNew: (job: Job) => boolean,
  ): AsyncGenerator<JobFailure> {
    const ids = [...page.ids].reverse();
    while (ids.length > 0) {
      const someIds = ids.splice(0, JOBS_PER_READ);
      const jobs = await connection.request((queue) =>
        Promise.all(someIds.map((id) => this.readIfListed(queue, id))),
      );
      for (const job of jobs) {
        if (job !== undefined && isNew(job)) yield this.toFailure(job, connection);
      }
    }
  }

  private async readIfListed(queue: Queue, id: string): Promise<Job | undefined> {
    const job = await queue.getJob(id);
    if (!job || !this.matchesFilter(job)) return undefined;
    // The job may only have a `delay`, or may have succeeded since its id was read.
    const hasFailed = job.finishedOn ? await job.isFailed() : job.attemptsMade > 0;
    return hasFailed ? job : undefined;
  }

  private matchesFilter({ data }: Job): boolean {
    const { listener, method } = this.filter;
    if (method !== undefined && data?.method !== method) return false;
    return listener === undefined || this.format.registry.isSameListener(listener, data?.listener);
  }

  private toFailure(job: Job, connection: QueueConnection): JobFailure {
    let isDiscarded = false;
    return {
      id: deliveryIdOf(job),
      ...this.format.summarize(job.data),
      attempts: job.attemptsMade,
      error: readStoredError(job),
      nextAttempt: job.finishedOn ? undefined : new Date(failureTimeOf(job) + (job.delay || 0)),
      async retry() {
        if (isDiscarded) throw new Error(`${describeJob(job)} is discarded, and can't be retried.`);
        await connection.request(() => retry(job));
      },
      async discard() {
        await connection.request(() => discard(job));
        isDiscarded = true;
      },
    };
  }
}

/** A listener that has been removed may have left jobs, so only a likely typo is refused. */
function checkListenerName(name: string, { format, logger }: QueueConfig): void {
  const { names } = format.registry;
  if (names.includes(name)) return;
  const problem = `The listener ${describe(name)} is not among ${describe(names)}.`;
  const advice = suggest(name, names);
  if (advice !== '') throw new TypeError(`${problem}${advice}`);
  warnOfUnknownName(problem, logger);
}

function warnOfUnknownMethod(method: string, { format, logger }: QueueConfig): void {
  const { registry } = format;
  if (registry.names.some((name) => method in registry.get(name))) return;
  warnOfUnknownName(`No listener has the method ${describe(method)}.`, logger);
}

function warnOfUnknownName(problem: string, logger: Logger | undefined): void {
  warnOnce(`${problem} Only jobs that were stored under that name are listed.`, logger);
}

/** A job that is due, running or done by now needs no retry. */
async function retry(job: Job): Promise<void> {
  const state = await job.getState();
  try {
    if (state === 'delayed') await job.promote();
    if (state === 'failed') {
      await job.retry('failed', { resetAttemptsMade: true, resetAttemptsStarted: true });
    }
  } catch (error) {
    const hasMovedMeanwhile = (await job.getState()) !== state;
    if (!hasMovedMeanwhile) throw error;
  }
}

async function discard(job: Job): Promise<void> {
  try {
    await job.remove();
  } catch (error) {
    const isGone = (await job.getState()) === 'unknown';
    if (!isGone) throw error;
  }
}
