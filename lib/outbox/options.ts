import { QueueBroadcaster } from '../bullmq/for-outbox';
import {
  ANYTHING,
  BOOLEAN,
  checkOptions,
  either,
  FUNCTION,
  MILLISECONDS,
  PLAIN_OBJECT,
  rule,
} from '../core/util/checks';
import { checkDatabase, refuseByClassName } from './adapters/common';
import type { Database } from './database';
import type { InboxOptions } from './inbox/table';
import { TABLE_NAME } from './store/sql';

/** The options of `new Outbox`. Only `database` and `queue` are required. */
export interface OutboxOptions<Tx = any, Options extends unknown[] = any[]> {
  /**
   * The adapter for your database library. Make it with `fromPg`, `fromKnex`, `fromKysely`,
   * `fromDrizzle`, `fromTypeOrm` or `fromSequelize`, or write your own.
   */
  database: Database<Tx, Options>;
  /** The `QueueBroadcaster` that gets the jobs. Its listeners and its options apply to them. */
  queue: QueueBroadcaster;
  /**
   * The name of the outbox's table, with or without a schema. Outboxes with different queues need
   * different tables. The default is `'earshot_outbox'`.
   */
  table?: string | undefined;
  /**
   * Whether this process runs a relay, the loop that moves committed jobs from the table to the
   * queue. At least one process must run one. The default is `true`.
   */
  relay?: boolean | undefined;
  /**
   * How often this process looks in the table for jobs that other processes have left, in
   * milliseconds. The default is 1,000.
   */
  sweep?: number | undefined;
  /**
   * Makes a broadcast to the outbox's listeners throw if it is outside the outbox's transactions.
   * Use it to find a transaction that you forgot to wrap. The default is `false`.
   */
  requireTransaction?: boolean | undefined;
  /**
   * Adds a second table, the inbox, in which `outbox.isRepeat` records the jobs that have been
   * done. Give `true`, or `{ table, keep }`.
   */
  inbox?: boolean | InboxOptions | undefined;
  /**
   * Gets the errors that happen in the background, such as when jobs can't be moved from the table
   * to the queue. Without it, each kind of error is logged once a minute.
   */
  onError?: ((error: unknown) => unknown) | undefined;
}

const RULES = {
  database: ANYTHING,
  queue: ANYTHING,
  table: TABLE_NAME,
  relay: BOOLEAN,
  sweep: rule(
    'milliseconds, from 1 to 2^31 - 1',
    (value) => MILLISECONDS.accepts(value) && value >= 1,
  ),
  requireTransaction: BOOLEAN,
  inbox: either(BOOLEAN, PLAIN_OBJECT),
  onError: FUNCTION,
};

const INBOX_RULES = {
  table: TABLE_NAME,
  keep: rule('milliseconds, above 0', (value) => typeof value === 'number' && value > 0),
};

/** Throws a `TypeError` for an option that is unknown or wrong. */
export function checkOutboxOptions(options: OutboxOptions<any, any>): void {
  checkOptions(options, RULES);
  if (typeof options.inbox === 'object') checkOptions(options.inbox, INBOX_RULES);
  checkDatabase(options.database);
  if (QueueBroadcaster.internalsOf(options.queue) === undefined) {
    refuseByClassName(
      'The option "queue"',
      'a QueueBroadcaster from earshot/bullmq',
      options.queue,
    );
  }
}
