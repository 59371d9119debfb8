import { AsyncResource } from 'node:async_hooks';
import type { BuiltJob } from './job-builder';

/** Some jobs on their way to the server together, and their caller's wait for that. */
export class Send {
  readonly bytes: number;
  /** Set while it waits its turn. */
  postponed: { readonly context: AsyncResource; readonly storedBefore: number } | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly jobs: readonly BuiltJob[],
    private readonly onSettled: (failure: Failure | undefined) => void,
  ) {
    this.bytes = jobs.reduce((sum, job) => sum + job.bytes, 0);
  }

  startTimer(milliseconds: number, onTimeout: () => void): void {
    this.timer = setTimeout(onTimeout, milliseconds);
  }

  /** Notes the caller's async context, in which BullMQ's telemetry will look for a trace. */
  postpone(storedBefore: number): void {
    this.postponed = { context: new AsyncResource('earshot.enqueue'), storedBefore };
  }

  /** Ends the postponement, and takes the step in the caller's context. */
  resume(step: () => void): void {
    const { context } = this.postponed!;
    this.postponed = undefined;
    context.runInAsyncScope(step);
  }

  /** Ends the caller's wait. Only the first call counts. */
  settle(failure?: Failure): void {
    if (this.timer === undefined) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.onSettled(failure);
  }
}

export interface Failure {
  readonly cause: unknown;
}
