import { describe, messageOf } from '../../core/util/describe';
import { throttledLog } from '../../core/util/log';
import type { KeptRow } from './send-rows';

/** Words the relay's troubles, and gives them to `onError` or else to the console. */
export class Reporter {
  private readonly log = throttledLog("[earshot] The outbox's relay met an error:");

  constructor(
    private readonly tableName: string,
    private readonly onError: ((error: unknown) => unknown) | undefined,
  ) {}

  reportFailure(cause: unknown): void {
    const table = describe(this.tableName);
    const message = `Couldn't relay the rows of ${table}, and will try again: ${messageOf(cause)}`;
    void this.report(new Error(message, { cause }));
  }

  reportFailedCleanUp(what: string, cause: unknown): void {
    const message = `Couldn't remove ${what}, and will try again: ${messageOf(cause)}`;
    void this.report(new Error(message, { cause }));
  }

  reportKept(rows: readonly KeptRow[]): void {
    const errors = rows.map(({ id, reason }) => {
      const row = `The row ${id} of ${describe(this.tableName)}`;
      return new Error(`${row} is kept, and not relayed: ${messageOf(reason)}`, { cause: reason });
    });
    const [first] = errors;
    const message = `${errors.length} rows can't be relayed. ${first.message}`;
    void this.report(errors.length === 1 ? first : new AggregateError(errors, message));
  }

  private async report(error: Error): Promise<void> {
    const { onError = this.log } = this;
    try {
      await onError(error);
    } catch (failure) {
      this.log(new AggregateError([failure, error], `Its onError failed at: ${error.message}`));
    }
  }
}
