import { QueueBroadcaster } from '../bullmq/for-outbox';
import {
  IS_TRANSACTIONAL,
  type Broadcaster,
  type Delivery,
} from '../core/broadcasters/broadcaster';
import { withTimeout } from '../core/util/async';
import { check, FUNCTION } from '../core/util/checks';
import { ThrottledLog } from '../core/util/throttled-log';
import { DIALECT } from './adapters/common';
import type { Database, Dialect } from './database';
import { Inbox } from './inbox/inbox';
import { Pruner } from './inbox/pruner';
import { DEFAULT_INBOX_TABLE, inboxSchema, InboxTable } from './inbox/table';
import { checkOutboxOptions, type OutboxOptions } from './options';
import { BatchRelayer } from './relay/batches';
import { Relay } from './relay/relay';
import { ErrorReporter } from './relay/reporter';
import type { OpenTransaction } from './runner';
import { TABLE_NAME } from './store/sql';
import { createStore, type Store } from './store/store';
import { DEFAULT_TABLE, outboxSchema, type Backlog, type OutboxTable } from './store/table';
import { serverTimeout } from './timeouts';
import { UserTransactions } from './transaction';
import { checkCanStore, verify } from './verify';
import { JobWriter } from './writer';

// An outbox stores jobs in the user's database, in the user's own transaction, and then moves them
// to a queue. A broadcast takes these steps:
//
// 1. `transaction.ts` holds the broadcast while the user's work runs.
// 2. When the work has succeeded, `writer.ts` builds a job for each listener of this outbox.
// 3. `transaction.ts` inserts those jobs as one row of the table in `store/`, and commits.
// 4. `relay/` reads the row, adds its jobs to the queue, and deletes it.
//
// A job may reach a worker twice. `inbox/` lets its listener find that out.

/**
 * A broadcaster that stores jobs in a table of your database, in your own transaction, and then
 * moves them to a queue. After a commit, each of its listeners is called at least once. After a
 * rollback, none of them is called.
 * @example
 * const outbox = new Outbox({ database: fromKnex(knex), queue });
 * await outbox.migrate();
 * configure({ broadcasters: { async: outbox } });
 * await outbox.transaction((tx) => placeOrder.call(tx));
 */
export class Outbox<Tx = any, Options extends unknown[] = any[]> implements Broadcaster {
  readonly #queueBroadcaster: QueueBroadcaster;
  readonly #store: Store;
  readonly #log: ThrottledLog;
  readonly #batches: BatchRelayer;
  readonly #relay: Relay | undefined;
  readonly #writer: JobWriter;
  readonly #transactions: UserTransactions;
  readonly #inbox: Inbox | undefined;
  readonly #pruner: Pruner | undefined;
  #closing: Promise<void> | undefined;

  /**
   * Creates a broadcaster that stores jobs in a table of your database, in your own transaction,
   * and then moves them to a queue. Open your transactions with its method `transaction`, and call
   * `close()` at shutdown.
   * @example
   * const outbox = new Outbox({ database: fromKnex(knex), queue });
   * await outbox.migrate();
   * configure({ broadcasters: { async: outbox } });
   */
  constructor(options: OutboxOptions<Tx, Options>) {
    checkOutboxOptions(options);
    const { table: tableName = DEFAULT_TABLE, relay: hasRelay = true, sweep = 1000 } = options;
    const queue = QueueBroadcaster.internalsOf(options.queue)!;
    const store = createStore(options.database as Database, tableName, queue, hasRelay);
    const log = new ThrottledLog(queue.logger);
    const reporter = new ErrorReporter(tableName, options.onError, log);

    this.#log = log;
    this.#queueBroadcaster = options.queue;
    this.#store = store;
    this.#batches = new BatchRelayer(store, reporter);
    const relay = hasRelay ? new Relay(this.#batches, sweep, reporter) : undefined;
    this.#relay = relay;
    this.#writer = new JobWriter(store, this.#relay, options.requireTransaction ?? false);
    this.#transactions = new UserTransactions(store, this.#relay, this.#writer);

    if (!options.inbox) return;
    const inboxOptions = options.inbox === true ? {} : options.inbox;
    const { timeoutMs } = store.runner;
    const inboxTable = new InboxTable(store.database, inboxOptions, serverTimeout(timeoutMs));
    this.#inbox = new Inbox(inboxTable, this.#writer, timeoutMs);
    this.#pruner = new Pruner(inboxTable, store.runner, reporter);
    if (relay !== undefined) this.#pruner.start(sweep, () => relay.untilSetUp());
  }

  /**
   * Returns the SQL that creates the outbox's table. Use it in your own migration tool, in place of
   * `migrate()`.
   * @example await knex.raw(Outbox.schema('postgres'));
   */
  static schema(dialect: Dialect, table: string = DEFAULT_TABLE): string {
    check('The dialect', dialect, DIALECT);
    check('The table', table, TABLE_NAME);
    return outboxSchema(dialect, table);
  }

  /**
   * Returns the SQL that creates the table for the option `inbox`. Use it in your own migration
   * tool, in place of `migrate()`.
   * @example await knex.raw(Outbox.inboxSchema('postgres'));
   */
  static inboxSchema(dialect: Dialect, table: string = DEFAULT_INBOX_TABLE): string {
    check('The dialect', dialect, DIALECT);
    check('The table', table, TABLE_NAME);
    return inboxSchema(dialect, table);
  }

  /**
   * Rejects unless the outbox can store its rows in the transactions that `open` begins.
   * @internal
   */
  static verifyTransactionOpener(outbox: Outbox, open: OpenTransaction): Promise<void> {
    return checkCanStore(outbox.#store, open);
  }

  /**
   * Runs `fn(tx)` in a database transaction, and resolves with its result, or rolls back if it
   * throws. The jobs of its broadcasts are stored in that transaction, and other listeners are
   * called after the commit. Further arguments, such as an isolation level, go to your database
   * library.
   * @example await outbox.transaction((tx) => placeOrder.call(tx));
   */
  async transaction<T>(fn: (tx: Tx) => T, ...options: Options): Promise<Awaited<T>> {
    check('The work', fn, FUNCTION);
    return this.#transactions.run(fn, options) as Promise<Awaited<T>>;
  }

  /**
   * Runs `fn(tx)` in a transaction that your own function `open` begins and commits, and stores the
   * jobs of its broadcasts in it. `open` must call `run(tx)` inside that transaction. Other
   * listeners are called when `open` has resolved, even if a transaction around it later rolls
   * back.
   * @example await outbox.transactionVia((run) => db.inTransaction(run), (tx) => placeOrder.call(tx));
   */
  async transactionVia<T>(
    open: (run: (tx: Tx) => Promise<any>) => PromiseLike<unknown>,
    fn: (tx: Tx) => T,
  ): Promise<Awaited<T>> {
    check('The first argument of transactionVia', open, FUNCTION);
    check('The work', fn, FUNCTION);
    return this.#transactions.runVia(open, fn) as Promise<Awaited<T>>;
  }

  /**
   * Resolves with `true` if an earlier run of the current job has already committed, and otherwise
   * records this run. A queued listener calls it inside `outbox.transaction`, and the outbox needs
   * the option `inbox`. If a job has several transactions, give each its own name as `step`.
   * @example
   * await outbox.transaction(async (tx) => {
   *   if (await outbox.isRepeat()) return;
   *   await bookPayment(tx);
   * });
   */
  async isRepeat(step?: string): Promise<boolean> {
    if (this.#inbox !== undefined) return this.#inbox.isRepeat(step);
    throw new Error(
      "outbox.isRepeat needs the inbox's table. Give the outbox the option inbox: true.",
    );
  }

  /**
   * Creates the outbox's table if it is missing. With the option `inbox`, it creates that table
   * too. Many processes may call it at the same time.
   */
  async migrate(): Promise<void> {
    this.#transactions.checkNotNested('migrate');
    const migration = this.#migrate();
    this.#relay?.holdPassesUntil(migration);
    await migration;
  }

  /**
   * Checks the table, the adapter and the database user's privileges, and rejects if the outbox
   * couldn't work with them. Call it at start-up. It doesn't check the queue.
   */
  async verify(): Promise<void> {
    this.#transactions.checkNotNested('verify');
    const verifying = verify(this.#store, this.#inbox?.table);
    this.#relay?.holdPassesUntil(verifying);
    await verifying;
  }

  /**
   * Resolves with the number of rows that wait to be moved to the queue, and the time at which the
   * oldest was stored.
   * @example const { rows, oldest } = await outbox.backlog();
   */
  async backlog(): Promise<Backlog> {
    this.#transactions.checkNotNested('backlog');
    const { runner, table } = this.#store;
    return runner.run((tx) => table.backlog(tx));
  }

  /**
   * Moves the rows that are now in the table to the queue, and resolves with the number of rows
   * that it moved. It rejects if the queue or the database fails. It also works with
   * `relay: false`.
   */
  async flush(): Promise<number> {
    this.#transactions.checkNotNested('flush');
    await this.#writer.untilStored();
    const movedCount = await this.#batches.flush();
    await this.#pruner?.prune(this.#store.queue.timeout);
    return movedCount;
  }

  /**
   * Makes a last attempt to queue recent jobs, and then stops moving jobs to the queue. That takes
   * no longer than the queue's `timeout`. The queue and the database stay open, so close them
   * afterwards.
   */
  close(): Promise<void> {
    this.#closing ??= this.#stopRelay();
    return this.#closing;
  }

  /** Throws if the listener isn't in the queue's option `listeners`. */
  validate(listener: object): void {
    this.#queueBroadcaster.validate(listener);
  }

  /**
   * Throws if this call of a listener can't be queued. With `requireTransaction`, it also throws
   * outside the outbox's transactions.
   */
  validateDelivery(delivery: Delivery): void {
    this.#writer.validate(delivery);
  }

  /**
   * Adds the job for one call of a listener to the outbox's current transaction. Outside one, it
   * stores the job in a transaction of its own, and returns a promise of that.
   */
  broadcast(delivery: Delivery): Promise<void> | undefined {
    return this.#writer.addOrStore(delivery);
  }

  /** @internal */
  [IS_TRANSACTIONAL](transactionOwner: object): boolean {
    return transactionOwner === this.#writer;
  }

  async #migrate(): Promise<void> {
    await this.#createIfMissing(this.#store.table);
    if (this.#inbox !== undefined) await this.#createIfMissing(this.#inbox.table);
    await this.#store.locator.locate();
  }

  /**
   * It looks first, because a role that may not create tables can't even ask "if not exists". It
   * looks in the catalog, because a library may log each query that fails.
   */
  async #createIfMissing(table: OutboxTable | InboxTable): Promise<void> {
    const { runner } = this.#store;
    const exists = await runner.run((tx) => table.exists(tx));
    await runner.run((tx) => (exists ? table.checkColumns(tx) : table.create(tx)));
  }

  async #stopRelay(): Promise<void> {
    const { timeout } = this.#store.queue;
    const deadline = performance.now() + timeout;
    await withTimeout(timeout, this.#writer.untilStored());
    const stopped = Promise.all([this.#relay?.close(), this.#pruner?.close()]);
    await withTimeout(Math.max(deadline - performance.now(), 0), stopped);
    this.#log.flush();
  }
}
