import { queueParts, type QueueBroadcaster } from '../bullmq/for-outbox';
import type { Broadcaster, Delivery } from '../core/broadcasters/broadcaster';
import { check, FUNCTION } from '../core/support/check';
import { atMost } from '../core/toolkit/timing';
import { Claims } from './claims';
import { DIALECT, type Database, type Dialect } from './database';
import { checkOutboxOptions, type OutboxOptions } from './options';
import { Relay } from './relay/relay';
import { Reporter } from './relay/reporter';
import { DEFAULT_TABLE, Statements, TABLE_NAME } from './statements';
import { Table, type Backlog } from './table';
import { Transactions } from './transactions';
import { verify } from './verify';
import { Writer } from './writer';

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
  readonly #timeout: number;
  readonly #transactions: Transactions;
  readonly #table: Table;
  readonly #claims: Claims;
  readonly #writer: Writer;
  readonly #relay: Relay | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: OutboxOptions<Tx, Options>) {
    checkOutboxOptions(options);
    const { queue, table = DEFAULT_TABLE, relay = true, sweep = 1000, onError } = options;
    const database = options.database as Database;
    const parts = queueParts.get(queue)!;
    this.#queue = queue;
    this.#timeout = parts.timeout;
    this.#transactions = new Transactions(database);
    this.#table = new Table(table, database, this.#transactions);
    this.#claims = new Claims(parts.builder);
    this.#writer = new Writer({
      database,
      transactions: this.#transactions,
      table: this.#table,
      queue: parts,
      claims: this.#claims,
      onCommit: () => this.#relay?.wake(),
    });
    if (relay) this.#relay = new Relay(this.#table, parts, sweep, new Reporter(table, onError));
  }

  /** The statement that creates the table, for a migration tool. */
  static schema(dialect: Dialect, table: string = DEFAULT_TABLE): string {
    check('The dialect', dialect, DIALECT);
    check('The table', table, TABLE_NAME);
    return new Statements(dialect, table).schema;
  }

  /**
   * Runs the work in a transaction of your library, which gets the further arguments. The jobs of
   * its broadcasts are stored before the commit, and other listeners hear them after it.
   */
  async transaction<T>(work: (tx: Tx) => T, ...options: Options): Promise<Awaited<T>> {
    check('The work', work, FUNCTION);
    return this.#writer.transaction(work, options) as Promise<Awaited<T>>;
  }

  /** Creates the table if it is missing. Many processes may call this at once. */
  async migrate(): Promise<void> {
    this.#writer.checkIsFree('migrate');
    const migration = this.#table.createIfMissing();
    this.#relay?.waitFor(migration);
    await migration;
  }

  /** Rejects unless the table is there, and the adapter's `query` joins its `transaction`. */
  async verify(): Promise<void> {
    this.#writer.checkIsFree('verify');
    await verify(this.#table, this.#transactions);
  }

  /** How many rows are not yet relayed, and since when. */
  async backlog(): Promise<Backlog> {
    this.#writer.checkIsFree('backlog');
    return this.#table.backlog();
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
    this.#claims.validate(delivery);
  }

  /** Adds the delivery's job to the transaction around it, or stores it in one of its own. */
  broadcast(delivery: Delivery): Promise<void> | undefined {
    return this.#writer.store(delivery);
  }

  async #endRelay(): Promise<void> {
    const deadline = performance.now() + this.#timeout;
    await atMost(this.#timeout, this.#writer.untilStored());
    const ended = this.#relay?.close() ?? Promise.resolve();
    await atMost(Math.max(deadline - performance.now(), 0), ended);
  }
}
