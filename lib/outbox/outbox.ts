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
 * A broadcaster that stores jobs in your own transaction, and relays them to a queue. After a
 * commit each listener is called at least once, and after a rollback never.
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
    this.#relay = hasRelay ? new Relay(this.#batches, sweep, reporter) : undefined;
    this.#writer = new JobWriter(store, this.#relay, options.requireTransaction ?? false);
    this.#transactions = new UserTransactions(store, this.#relay, this.#writer);

    if (!options.inbox) return;
    const inboxOptions = options.inbox === true ? {} : options.inbox;
    const { timeoutMs } = store.runner;
    const inboxTable = new InboxTable(store.database, inboxOptions, serverTimeout(timeoutMs));
    this.#inbox = new Inbox(inboxTable, this.#writer, timeoutMs);
    this.#pruner = new Pruner(inboxTable, store.runner, reporter);
    if (hasRelay) this.#pruner.start(sweep);
  }

  /** Returns the statement that creates the outbox's table, for a migration tool. */
  static schema(dialect: Dialect, table: string = DEFAULT_TABLE): string {
    check('The dialect', dialect, DIALECT);
    check('The table', table, TABLE_NAME);
    return outboxSchema(dialect, table);
  }

  /** Returns the statement that creates the inbox's table, for a migration tool. */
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
   * Runs the work in a transaction of your library, which gets the further arguments. The jobs of
   * its broadcasts are stored before the commit, and other listeners hear them after it.
   */
  async transaction<T>(fn: (tx: Tx) => T, ...options: Options): Promise<Awaited<T>> {
    check('The work', fn, FUNCTION);
    return this.#transactions.run(fn, options) as Promise<Awaited<T>>;
  }

  /**
   * Works like `transaction`, but `open` begins and commits the transaction, and calls `run` with
   * the tx. Listeners hear after `open` has resolved, even if a transaction around it rolls back.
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
   * Records the current job in the transaction around it, and tells whether a committed transaction
   * had recorded it before. A job with several transactions gives each a `step`.
   * @example await outbox.transaction(async (tx) => { if (!(await outbox.isRepeat())) await book(tx); });
   */
  async isRepeat(step?: string): Promise<boolean> {
    if (this.#inbox !== undefined) return this.#inbox.isRepeat(step);
    throw new Error(
      "outbox.isRepeat needs the inbox's table. Give the outbox the option inbox: true.",
    );
  }

  /** Creates each table that is missing. Many processes may call this at once. */
  async migrate(): Promise<void> {
    this.#transactions.checkNotNested('migrate');
    const migration = this.#migrate();
    this.#relay?.holdPassesUntil(migration);
    await migration;
  }

  /** Rejects unless a rollback undoes a row, and the table and the adapter do all that a relay needs. */
  async verify(): Promise<void> {
    this.#transactions.checkNotNested('verify');
    const verifying = verify(this.#store, this.#inbox?.table);
    this.#relay?.holdPassesUntil(verifying);
    await verifying;
  }

  /** Tells how many rows are not yet relayed, and when the oldest was stored. */
  async backlog(): Promise<Backlog> {
    this.#transactions.checkNotNested('backlog');
    const { runner, table } = this.#store;
    return runner.run((tx) => table.backlog(tx));
  }

  /**
   * Relays the rows that are there now, also with `relay: false`, and gives how many it moved.
   * It rejects if the queue or the database fails.
   */
  async flush(): Promise<number> {
    this.#transactions.checkNotNested('flush');
    await this.#writer.untilStored();
    const movedCount = await this.#batches.flush();
    await this.#pruner?.prune(this.#store.queue.timeout);
    return movedCount;
  }

  /** Stops the relay, within the queue's timeout. The queue and the database stay open. */
  close(): Promise<void> {
    this.#closing ??= this.#stopRelay();
    return this.#closing;
  }

  /** Refuses a listener that the queue would refuse. */
  validate(listener: object): void {
    this.#queueBroadcaster.validate(listener);
  }

  /** Refuses a delivery that the queue would refuse, or that lacks a required transaction. */
  validateDelivery(delivery: Delivery): void {
    this.#writer.validate(delivery);
  }

  /** Adds the delivery's job to the transaction around it, or stores it in one of its own. */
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
