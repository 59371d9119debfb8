import { describe, messageOf } from '../../core/util/describe';
import type { ThrottledLog } from '../../core/util/throttled-log';

/** Describes the relay's errors, and gives them to `onError` or else to the log. */
export class ErrorReporter {
  constructor(
    private readonly tableName: string,
    private readonly onError: ((error: unknown) => unknown) | undefined,
    private readonly log: ThrottledLog,
  ) {}

  reportFailedPass(cause: unknown): void {
    const table = describe(this.tableName);
    const message = `Couldn't relay the rows of ${table}, and will try again: ${messageOf(cause)}`;
    void this.report(new Error(message, { cause }));
  }

  reportUnavailableQueue(queueName: string, cause: unknown): void {
    const rows = `the rows of ${describe(this.tableName)} to the queue ${describe(queueName)}`;
    const message = `Couldn't relay ${rows}, and will try again: ${messageOf(cause)}`;
    void this.report(new Error(message, { cause }));
  }

  reportFailedCleanUp(what: string, cause: unknown): void {
    const message = `Couldn't remove ${what}, and will try again: ${messageOf(cause)}`;
    void this.report(new Error(message, { cause }));
  }

  reportFailedRows(rows: readonly { id: number; error: unknown }[]): void {
    const errors = rows.map(({ id, error }) => {
      const row = `The row ${id} of ${describe(this.tableName)}`;
      return new Error(`${row} is kept, and not relayed: ${messageOf(error)}`, { cause: error });
    });
    const [first] = errors;
    const message = `${errors.length} rows can't be relayed. ${first.message}`;
    void this.report(errors.length === 1 ? first : new AggregateError(errors, message));
  }

  private async report(error: Error): Promise<void> {
    const { onError } = this;
    if (onError === undefined) return this.logError(error);
    try {
      await onError(error);
    } catch (failure) {
      this.logError(
        new AggregateError([failure, error], `Its onError failed at: ${error.message}`),
      );
    }
  }

  private logError(error: Error): void {
    const text = "The outbox's relay met an error";
    this.log.writeThrottled('relay', { level: 'error', text, error });
  }
}
