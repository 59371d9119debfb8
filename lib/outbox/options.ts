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

/** What `new Outbox` takes. */
export interface OutboxOptions<Tx = any, Options extends unknown[] = any[]> {
  /** Your database library: a preset's result, such as `fromKnex(knex)`, or your own adapter. */
  database: Database<Tx, Options>;
  /** Where the jobs go. Its listeners, types, job options and limits apply. */
  queue: QueueBroadcaster;
  /** The table's name, with or without a schema; `'earshot_outbox'` by default. */
  table?: string | undefined;
  /** Whether this process moves rows to the queue; true by default. */
  relay?: boolean | undefined;
  /** How often the relay looks for rows that others left, in milliseconds; 1,000 by default. */
  sweep?: number | undefined;
  /** Whether a broadcast to its listeners throws outside its transactions; false by default. */
  requireTransaction?: boolean | undefined;
  /** Gives the outbox a second table, in which `isRepeat` records the jobs that have committed. */
  inbox?: boolean | InboxOptions | undefined;
  /** Takes the relay's errors. By default each goes to `console.error`, once a minute. */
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
