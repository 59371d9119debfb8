import { PGlite } from '@electric-sql/pglite';
import { configure, deferred } from 'earshot';
import type { QueueBroadcaster } from 'earshot/bullmq';
import { fromPg, Outbox, type Backlog } from 'earshot/outbox';
import { Pool } from 'pg';
import { Orders, ORDERS_TABLE } from './orders';

/** Where the orders are kept. Listeners hear of a transaction's events only if it commits. */
export interface Store {
  transaction<T>(work: (orders: Orders) => Promise<T>): Promise<T>;
  /** The rows that wait for the outbox's relay, if there is an outbox. */
  backlog?(): Promise<Backlog>;
  close(): Promise<void>;
}

/** A database within this process. A crash just after a commit loses its events. */
export async function openEmbedded(): Promise<Store> {
  const database = await PGlite.create();
  await database.query(ORDERS_TABLE);
  return {
    transaction: (work) => deferred(() => database.transaction((tx) => work(new Orders(tx)))),
    close: () => database.close(),
  };
}

/** PostgreSQL. The jobs of `async` listeners are committed with the orders, so none is lost. */
export async function openPostgres(url: string, queue: QueueBroadcaster): Promise<Store> {
  const pool = new Pool({ connectionString: url }).on('error', console.error);
  await pool.query(ORDERS_TABLE);
  const outbox = new Outbox({ database: fromPg(pool), queue });
  await outbox.migrate();
  configure({ broadcasters: { async: outbox } });
  return {
    transaction: (work) => outbox.transaction((tx) => work(new Orders(tx))),
    backlog: () => outbox.backlog(),
    async close() {
      await outbox.close();
      await pool.end();
    },
  };
}
