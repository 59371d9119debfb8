import { QueueBroadcaster } from '../bullmq/for-outbox';
import type { Broadcaster, Delivery } from '../core/broadcasters/broadcaster';
import { withTimeout } from '../core/util/async';
import { check, FUNCTION } from '../core/util/checks';
import { DIALECT, type Database, type Dialect } from './database';
import { Home } from './home';
import { Inbox } from './inbox/inbox';
import { Notes } from './inbox/notes';
import { Pruner } from './inbox/pruner';
import { DEFAULT_INBOX_TABLE, InboxStatements } from './inbox/statements';
import { checkOutboxOptions, type OutboxOptions } from './options';
import { Mover } from './relay/mover';
import { Relay } from './relay/relay';
import { Reporter } from './relay/reporter';
import { isMissingTable } from './sql/errors';
import { TABLE_NAME } from './sql/statement';
import { DEFAULT_TABLE, Statements } from './sql/statements';
import { Table, type Backlog } from './sql/table';
import { OwnTransactions, serversLimit } from './transactions/own-transactions';
import type { Open } from './transactions/transact';
import { checkCanStore, verify } from './verify';
import { Claims } from './writing/claims';
import { Drafts } from './writing/drafts';
import { LoneWriter } from './writing/lone-writer';
import { UserTransactions } from './writing/user-transactions';
import { Writer } from './writing/writer';

const partsOf = new WeakMap<Outbox, { own: OwnTransactions; home: Home }>();

/** Rejects unless the outbox can store its rows in the transactions that `open` begins. */
export function verifyOpener(outbox: Outbox, open: Open): Promise<void> {
  return checkCanStore(partsOf.get(outbox)!, open);
}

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
  readonly #queue: QueueBroadcaster;
  readonly #database: Database;
  readonly #table: Table;
  readonly #own: OwnTransactions;
  readonly #home: Home;
  readonly #mover: Mover;
  readonly #relay: Relay | undefined;
  readonly #loneWriter: LoneWriter;
  readonly #writer: Writer;
  readonly #transactions: UserTransactions;
  readonly #inbox: { notes: Notes; inbox: Inbox; pruner: Pruner } | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: OutboxOptions<Tx, Options>) {
    checkOutboxOptions(options);
    const { table: name = DEFAULT_TABLE, relay: hasRelay = true, sweep = 1000 } = options;
    const { requireTransaction: requiresTransaction = false, onError } = options;
    const database = options.database as Database;

    const queue = QueueBroadcaster.internalsOf(options.queue)!;
    const table = new Table(name, database);
    const own = new OwnTransactions(database, table, queue.timeout);
    const home = new Home(database, table, own, hasRelay);
    const reporter = new Reporter(name, onError);
    const mover = new Mover(table, own, queue, reporter);
    const relay = hasRelay ? new Relay(mover, sweep, reporter) : undefined;
    const claims = new Claims(queue.builder);
    const drafts = new Drafts();
    const loneWriter = new LoneWriter({ own, table, queue, relay });

    this.#queue = options.queue;
    this.#database = database;
    this.#table = table;
    this.#own = own;
    this.#home = home;
    partsOf.set(this, { own, home });
    this.#mover = mover;
    this.#relay = relay;
    this.#loneWriter = loneWriter;
    this.#writer = new Writer({ queue, claims, drafts, loneWriter, requiresTransaction });
    const parts = { database, own, table, home, queue, claims, drafts, relay };
    this.#transactions = new UserTransactions(parts);

    if (!options.inbox) return;
    const notes = new Notes(
      database,
      options.inbox === true ? {} : options.inbox,
      serversLimit(own.patience),
    );
    const pruner = new Pruner(notes, own, reporter);
    this.#inbox = { notes, pruner, inbox: new Inbox(notes, drafts, own.patience) };
    if (hasRelay) pruner.start(sweep);
  }

  /** The statement that creates the table, for a migration tool. */
  static schema(dialect: Dialect, table: string = DEFAULT_TABLE): string {
    check('The dialect', dialect, DIALECT);
    check('The table', table, TABLE_NAME);
    return new Statements(dialect, table).schema;
  }

  /** The same for the inbox's table. */
  static inboxSchema(dialect: Dialect, table: string = DEFAULT_INBOX_TABLE): string {
    check('The dialect', dialect, DIALECT);
    check('The table', table, TABLE_NAME);
    return new InboxStatements(dialect, table).schema;
  }

  /**
   * Runs the work in a transaction of your library, which gets the further arguments. The jobs of
   * its broadcasts are stored before the commit, and other listeners hear them after it.
   */
  async transaction<T>(work: (tx: Tx) => T, ...options: Options): Promise<Awaited<T>> {
    check('The work', work, FUNCTION);
    return this.#transactions.throughAdapter(work, options) as Promise<Awaited<T>>;
  }

  /**
   * `transaction`, in a transaction that `open` begins and commits. `open` calls `run` with the tx.
   * Its listeners hear after `open` has resolved, whatever becomes of a transaction around it.
   * @example await outbox.transactionVia((run) => db.inTransaction(run), (tx) => placeOrder.call(tx));
   */
  async transactionVia<T>(
    open: (run: (tx: Tx) => Promise<any>) => PromiseLike<unknown>,
    work: (tx: Tx) => T,
  ): Promise<Awaited<T>> {
    check('The first argument of transactionVia', open, FUNCTION);
    check('The work', work, FUNCTION);
    return this.#transactions.via(open, work) as Promise<Awaited<T>>;
  }

  /**
   * Notes the current job in the transaction around it, and tells whether a committed transaction
   * had noted it before. A job with several transactions gives each a `step`.
   * @example await outbox.transaction(async (tx) => { if (!(await outbox.isRepeat())) await book(tx); });
   */
  async isRepeat(step?: string): Promise<boolean> {
    if (this.#inbox !== undefined) return this.#inbox.inbox.isRepeat(step);
    throw new Error(
      'outbox.isRepeat needs a table of notes. Give the outbox the option inbox: true.',
    );
  }

  /** Creates each table that is missing. Many processes may call this at once. */
  async migrate(): Promise<void> {
    this.#transactions.checkIsFree('migrate');
    const migration = this.#migrate();
    this.#relay?.waitFor(migration);
    await migration;
  }

  /** Rejects unless rollbacks hold, and the table and the adapter do all that a relay needs. */
  async verify(): Promise<void> {
    this.#transactions.checkIsFree('verify');
    const verifying = verify({
      database: this.#database,
      own: this.#own,
      table: this.#table,
      home: this.#home,
      notes: this.#inbox?.notes,
      queueName: QueueBroadcaster.internalsOf(this.#queue)!.name,
      hasRelay: this.#relay !== undefined,
    });
    this.#relay?.waitFor(verifying);
    await verifying;
  }

  /** How many rows are not yet relayed, and since when. */
  async backlog(): Promise<Backlog> {
    this.#transactions.checkIsFree('backlog');
    return this.#own.run((tx) => this.#table.backlog(tx));
  }

  /**
   * Relays the rows that are there now, also with `relay: false`, and gives how many it moved.
   * It rejects if the queue or the database fails.
   */
  async flush(): Promise<number> {
    this.#transactions.checkIsFree('flush');
    await this.#loneWriter.untilStored();
    const movedCount = await this.#mover.flush();
    await this.#inbox?.pruner.prune(QueueBroadcaster.internalsOf(this.#queue)!.timeout);
    return movedCount;
  }

  /** Ends the relay, within the queue's timeout. The queue and the database stay open. */
  close(): Promise<void> {
    this.#closing ??= this.#endRelay();
    return this.#closing;
  }

  /** Refuses a listener that the queue would. */
  validate(listener: object): void {
    this.#queue.validate(listener);
  }

  /** Refuses a delivery that the queue would. */
  validateDelivery(delivery: Delivery): void {
    this.#writer.validate(delivery);
  }

  /** Adds the delivery's job to the transaction around it, or stores it in one of its own. */
  broadcast(delivery: Delivery): Promise<void> | undefined {
    return this.#writer.store(delivery);
  }

  async #migrate(): Promise<void> {
    await this.#createIfMissing(this.#table);
    if (this.#inbox !== undefined) await this.#createIfMissing(this.#inbox.notes);
    await this.#home.lookAgain();
  }

  /** It looks first, because a role that may not create tables can't even ask "if not exists". */
  async #createIfMissing(table: Table | Notes): Promise<void> {
    try {
      await this.#own.run((tx) => table.checkShape(tx));
    } catch (error) {
      if (!isMissingTable(error)) throw error;
      await this.#own.run((tx) => table.create(tx));
    }
  }

  async #endRelay(): Promise<void> {
    const { timeout } = QueueBroadcaster.internalsOf(this.#queue)!;
    const deadline = performance.now() + timeout;
    await withTimeout(timeout, this.#loneWriter.untilStored());
    const ended = Promise.all([this.#relay?.close(), this.#inbox?.pruner.close()]);
    await withTimeout(Math.max(deadline - performance.now(), 0), ended);
  }
}
