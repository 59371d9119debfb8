import { EventEmitter } from 'node:events';
import { PGlite } from '@electric-sql/pglite';
import { createPostgresBackend, runMigrations } from 'bullmq';
import { withHints } from '../../lib/outbox/database';
import { closedAtEnd } from './helpers';
import { useQueue } from './queues';

// A PGlite takes seconds to start, so all the suites of a process share two: one for the
// application's tables, and one for the queue.
let blank, forTables, forQueue;

/** The first PGlite of a process compiles PostgreSQL's code, which is slow on a busy machine. */
const START_TIME_LIMIT = 120_000;

/** An empty database. To copy one takes a third of the time that making one does. */
async function createPglite() {
  const pglite = await PGlite.create({ loadDataDir: blank });
  closedAtEnd.push(pglite);
  blank ??= await pglite.dumpDataDir('none');
  return pglite;
}

/** Runs SQL as pg's `query` does. Text without values may hold several statements. */
async function query(database, statement, values?) {
  const { text = statement, values: parameters = values } = statement;
  const result = parameters?.length
    ? await database.query(text, parameters)
    : (await database.exec(text)).at(-1);
  return { rows: result.rows, rowCount: result.affectedRows || result.rows.length };
}

/** A PostgreSQL within this process, opened as `useShop` needs. Its transactions take turns. */
export async function openPglite() {
  const pglite = await (forTables ??= createPglite());
  const toClient = (tx) => ({ query: (text, values) => query(tx, text, values) });
  const database = {
    dialect: 'postgres',
    transaction: (work) => pglite.transaction((tx) => work(toClient(tx))),
    query: async (client, { text, values }) => (await client.query(text, values)).rows,
  };
  // Like a preset's tx, PGlite's refuses queries once its transaction has ended.
  withHints({ canAbandonWork: true }, database);
  return { database, run: (client, sql) => client.query(sql), close() {} };
}

/** `useQueue` on a PGlite, which BullMQ takes for a pool of pg's. */
export function usePgliteQueue() {
  let pool;
  before(async function () {
    this.timeout(START_TIME_LIMIT);
    pool = await (forQueue ??= createQueuePool());
  });
  return useQueue(() => ({ connection: pool, backend: createPostgresBackend }));
}

async function createQueuePool() {
  const pglite = await createPglite();
  const pool = toPool(pglite);
  await runMigrations(await pool.connect());
  await pglite.exec('set search_path = bullmq');
  return pool;
}

function toPool(pglite) {
  const run = (statement, values) => query(pglite, statement, values);
  async function connect() {
    const client = new EventEmitter();
    const notify = (channel, payload) => client.emit('notification', { channel, payload });
    return Object.assign(client, { query: run, release: pglite.onNotification(notify) });
  }
  // BullMQ leaves a listener on it for each queue that the specs open.
  const pool = new EventEmitter().setMaxListeners(Infinity);
  return Object.assign(pool, { query: run, connect, end() {} });
}
