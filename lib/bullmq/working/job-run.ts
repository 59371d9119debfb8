import { withTimeout, type WorkCounter } from '../../core/util/async';
import { MAX_TIMEOUT_MS } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import { isString } from '../../core/util/values';
import type { Job } from '../bullmq-types';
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
  return typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT_MS ? timeout : 0;
}

/** One attempt at a job on this worker. */
export class JobRun {
  private controller: AbortController | undefined;

  constructor(
    readonly job: Job,
    private readonly activity: WorkCounter,
    /** Takes the error of a listener that fails after its timeout. */
    private readonly reportLate: (error: Error) => void,
  ) {}

  /** Aborts the job's signal. The listener decides what comes of that. */
  abort(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }

  /** Calls the listener, and settles as it does, or rejects at the job's timeout. */
  async call(listen: () => unknown, { snapshot }: JobContext): Promise<void> {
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
      const listening = runInScope(scope, () => snapshot.run(listenToEnd));
      await (timeout ? this.within(timeout, listening) : listening);
    } finally {
      clearTimeout(slowTimer);
      activity.end();
    }
  }

  private async within(timeout: number, listening: Promise<void>): Promise<void> {
    const hasEnded = await withTimeout(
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
