import type { Job } from '../bullmq-types';
import { MAX_TIMEOUT } from '../../core/support/check';
import { describe } from '../../core/support/describe';
import { isString } from '../../core/support/values';
import type { Activity } from '../../core/toolkit/activity';
import { runWithValues } from '../../core/toolkit/carried';
import { atMost } from '../../core/toolkit/timing';
import type { JobContext } from '../job-context';
import { runInScope, type JobScope, type RunningJob } from './current-job';
import { describeJob } from './logging';

/** Without a `timeout`, a listener that has run so long is logged, in milliseconds. */
const SUSPICIOUSLY_LONG = 5 * 60_000;

/** The id that `currentJob` gives. */
export function idOf({ id, data }: Job): string {
  return isString(data?.id) ? data.id : id!;
}

/** The job option `timeout`, or 0. Earlier releases stored whatever they were given for it. */
function timeoutOf({ opts }: Job): number {
  const { timeout } = opts as { timeout?: unknown };
  return typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT ? timeout : 0;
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
    const timeout = timeoutOf(job);
    const slowTimer = timeout ? undefined : setTimeout(() => this.logAsSlow(), SUSPICIOUSLY_LONG);
    slowTimer?.unref();
    activity.begin();
    try {
      const listening = runInScope(scope, () => runWithValues(values, listenToEnd));
      await (timeout ? this.within(timeout, listening) : listening);
    } finally {
      clearTimeout(slowTimer);
      activity.end();
    }
  }

  private async within(timeout: number, listening: Promise<void>): Promise<void> {
    const hasEnded = await atMost(
      timeout,
      listening.then(() => true),
    );
    if (hasEnded) return;
    const listener = `The listener ${describe(this.job.name)}`;
    const error = new Error(`${listener} timed out after ${timeout} ms.`);
    error.name = 'TimeoutError';
    listening.catch((cause: unknown) => {
      const isAnswerToSignal = cause === error || Object(cause).cause === error;
      if (isAnswerToSignal) return;
      this.reportLate(new Error(`${listener} failed after its timeout.`, { cause }));
    });
    this.abort(error);
    throw error;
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
