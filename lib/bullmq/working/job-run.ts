import type { Job } from 'bullmq';
import { MAX_TIMEOUT } from '../../core/support/check';
import { describe } from '../../core/support/describe';
import { isString } from '../../core/support/values';
import type { Activity } from '../../core/toolkit/activity';
import { runWithValues } from '../../core/toolkit/carried';
import type { JobContext } from '../job-context';
import { runInScope, type JobScope, type RunningJob } from './current-job';
import { describeJob } from './logging';

/** Without a `timeout`, a listener that has run so long is logged, in milliseconds. */
const SUSPICIOUSLY_LONG = 5 * 60_000;

/** The id that `currentJob` gives. */
export function idOf({ id, data }: Job): string {
  return isString(data?.id) ? data.id : id!;
}

/** One attempt at a job on this worker. */
export class JobRun {
  private controller: AbortController | undefined;

  constructor(
    readonly job: Job,
    private readonly activity: Activity,
    /** Takes the error of a listener that fails after its timeout. */
    private readonly reportLate: (error: Error) => void,
  ) {}

  /** Aborts the job's signal. The listener decides what comes of that. */
  abort(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }

  /** Calls the listener, and settles as it does, or rejects at the job's timeout. */
  async call(listen: () => unknown, { values }: JobContext): Promise<void> {
    const { job, activity } = this;
    const scope: JobScope = { job: this.toRunningJob(), hasOwnId: isString(job.data.id), activity };
    const listenToEnd = async (): Promise<void> => {
      try {
        // Awaited within the scope, since a lazy thenable starts only then.
        await listen();
      } finally {
        scope.job = undefined;
      }
    };
    activity.begin();
    try {
      await this.inTime(runInScope(scope, () => runWithValues(values, listenToEnd)));
    } finally {
      activity.end();
    }
  }

  private async inTime(listening: Promise<void>): Promise<void> {
    const { timeout } = this.job.opts as { timeout?: unknown };
    const hasTimeout = typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT;
    let timer;
    try {
      await new Promise((resolve, reject) => {
        timer = hasTimeout
          ? setTimeout(() => reject(this.timeOut(timeout, listening)), timeout)
          : setTimeout(() => this.logAsSlow(), SUSPICIOUSLY_LONG).unref();
        listening.then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
    }
  }

  private timeOut(timeout: number, listening: Promise<void>): Error {
    const listener = `The listener ${describe(this.job.name)}`;
    const error = new Error(`${listener} timed out after ${timeout} ms.`);
    error.name = 'TimeoutError';
    listening.catch((cause: unknown) => {
      const isAnswerToSignal = cause === error || Object(cause).cause === error;
      if (isAnswerToSignal) return;
      this.reportLate(new Error(`${listener} failed after its timeout.`, { cause }));
    });
    this.abort(error);
    return error;
  }

  private logAsSlow(): void {
    const advice = 'If it may hang, give it the job option "timeout".';
    console.error('%s', `[earshot] ${describeJob(this.job)} has run for five minutes. ${advice}`);
  }

  private toRunningJob(): RunningJob {
    const { attemptsMade, opts } = this.job;
    const maxAttempts = Math.max(opts.attempts ?? 1, 1);
    const job = { id: idOf(this.job), attempt: attemptsMade + 1, maxAttempts };
    const get = (): AbortSignal => {
      this.controller ??= new AbortController();
      return this.controller.signal;
    };
    return Object.defineProperty(job, 'signal', { get }) as RunningJob;
  }
}
