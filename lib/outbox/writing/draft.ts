import type { BuiltJob } from '../../bullmq/for-outbox';
import type { Attempt } from '../../core/operations';

/** The row that one attempt at a transaction is to store. */
export class Draft {
  readonly jobs: BuiltJob[] = [];
  private isSealed = false;
  /** Why some of the jobs that it was given couldn't be built. */
  private readonly failures: unknown[] = [];

  constructor(
    readonly attempt: Attempt,
    readonly tx: unknown,
    /** Resolves when the whole transaction has ended, however it did. */
    private readonly whenEnded: () => Promise<unknown>,
  ) {}

  /** Whether it still takes jobs. */
  get isOpen(): boolean {
    return !this.isSealed && !this.attempt.hasFailed;
  }

  /** Adds the job that `build` gives. If that throws, the draft can never be sealed. */
  add(build: () => BuiltJob): void {
    try {
      this.jobs.push(build());
    } catch (error) {
      this.failures.push(error);
      throw error;
    }
  }

  /** Takes no more jobs, and returns them. Throws if one is lacking, whoever took its error. */
  seal(): BuiltJob[] {
    this.isSealed = true;
    if (this.failures.length > 0) throw this.failures[0];
    return this.jobs;
  }

  /** Rejects if its attempt rolls back. */
  async whenCommitted(): Promise<void> {
    await this.whenEnded();
    if (this.attempt.hasFailed) throw new Error('its transaction has rolled back');
  }
}
