// While a listener blocks the event loop, its worker can't renew any job's lock. BullMQ then refuses
// the job's result, takes the worker for dead, and runs the job again, up to `maxStalledCount` times.
// So the result is saved in the job's `progress`, and the next worker uses it in place of a new run.

import { isObject } from '../../core/util/values';
import type { Job } from '../bullmq-types';
import { stackWithCauses } from '../error-text';
import { isUnrecoverable } from '../internals';
import { bullmq } from '../peers';

/** The result of an attempt that lost its lock. It is a stored format. */
interface SavedResult {
  /** The job's `attemptsMade` when the attempt began. */
  readonly attemptsMade: number;
  /** A successful attempt has none. */
  readonly error?: { message: string; stack: string; isUnrecoverable: boolean } | undefined;
}

/** Notices when the event loop was blocked for so long that a lock may have expired. */
export class EventLoopMonitor {
  private readonly timer: NodeJS.Timeout;
  private lastTickAt = Date.now();
  private lastBlock = { endedAt: 0, durationMs: 0 };

  constructor(private readonly lockDurationMs: number) {
    const intervalMs = Math.min(lockDurationMs / 4, 1000);
    this.timer = setInterval(() => this.tick(), intervalMs).unref();
  }

  /** Returns how long the latest such block took, or 0 if there was none since that time. */
  blockedMsSince(time: number): number {
    this.recordBlock();
    return this.lastBlock.endedAt > time ? this.lastBlock.durationMs : 0;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private tick(): void {
    this.recordBlock();
    this.lastTickAt = Date.now();
  }

  /** BullMQ renews a lock when half of its time is left. */
  private recordBlock(): void {
    const now = Date.now();
    const durationMs = now - this.lastTickAt;
    if (durationMs > this.lockDurationMs / 2) this.lastBlock = { endedAt: now, durationMs };
  }
}

/** Saves an attempt's result in its job. `error` is `undefined` for a success. */
export function saveResult(job: Job, error: Error | undefined): Promise<void> {
  const result: SavedResult = {
    attemptsMade: job.attemptsMade,
    error: error && {
      message: error.message,
      stack: stackWithCauses(error),
      isUnrecoverable: isUnrecoverable(error),
    },
  };
  return job.updateProgress({ earshotResult: result });
}

/** Removes what `saveResult` has saved. */
export function forgetResult(job: Job): Promise<void> {
  return job.updateProgress(0);
}

/** Whether an earlier run has saved the result of the attempt that is due now. */
export function hasSavedResult(job: Job): boolean {
  const saved = savedResultOf(job);
  return saved !== undefined && (!saved.error || saved.attemptsMade === job.attemptsMade);
}

/** Removes the saved result from the job, and returns its error, if it has one. */
export async function takeSavedError(job: Job): Promise<Error | undefined> {
  const { error } = savedResultOf(job)!;
  await forgetResult(job);
  if (!error) return undefined;
  const ErrorClass = error.isUnrecoverable ? bullmq().UnrecoverableError : Error;
  return Object.assign(new ErrorClass(error.message), { stack: error.stack });
}

function savedResultOf({ progress }: Job): SavedResult | undefined {
  return isObject(progress) ? (progress.earshotResult as SavedResult | undefined) : undefined;
}
