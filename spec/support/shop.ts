import { expect } from 'chai';
import { Bus, drain } from 'earshot';
import { Outbox } from 'earshot/outbox';
import { until } from './helpers';

let serial = 0;

/** Runs SQL that has no values through an adapter, in a transaction of its own. */
export async function execute(database, sql) {
  const strings = Object.assign([sql], { raw: [sql] });
  let rows;
  await database.transaction(async (tx) => {
    rows = await database.query(tx, { text: sql, sql, strings, values: [] });
  });
  return rows;
}

/**
 * Gives each spec of a suite a shop: new tables, an outbox, and a bus whose "placed" a mailer hears
 * through that. `open` opens a library, and `queues` is what `useQueue` gave.
 */
export function useShop(queues, open) {
  const shop = {
    /** What the mailer has heard on a worker, and what the relays have reported. */
    heard: [],
    errors: [],
    mailer: { placed: (...args) => void shop.heard.push(args.length === 1 ? args[0] : args) },

    execute: (sql) => execute(shop.library.database, sql),

    /** Another outbox on the same table. */
    newOutbox({ queueOptions = {}, ...options } = {}) {
      const { database } = shop.library;
      const queue = options.queue ?? queues.broadcaster({ mailer: shop.mailer }, queueOptions);
      const onError = (error) => void shop.errors.push(error);
      const defaults = { database, queue, table: shop.table, sweep: 100, onError };
      return queues.closing(new Outbox({ ...defaults, ...options }));
    },

    /** Makes the shop's outbox and its bus. */
    async start({ subscription = {}, ...options } = {}) {
      shop.outbox = shop.newOutbox(options);
      await shop.outbox.migrate();
      shop.bus = new Bus().subscribe(shop.mailer, { async: shop.outbox, ...subscription });
    },

    /** Inserts an order, and broadcasts it. */
    async place(tx, id, ...more) {
      await shop.library.run(tx, `insert into ${shop.orders} values (${id})`);
      shop.bus.broadcast('placed', id, ...more);
    },

    async committed() {
      const rows = await shop.execute(`select id from ${shop.orders} order by id`);
      return rows.map(({ id }) => Number(id));
    },

    untilRelayed: (left = 0) =>
      until('the rows are relayed', async () => (await shop.outbox.backlog()).rows === left),

    /** All that the mailer hears once the rows are relayed, but for so many. */
    async finallyHeard(left = 0) {
      // A broadcast outside a transaction may still be storing its row, while the table looks empty.
      await drain();
      await shop.untilRelayed(left);
      const raw = queues.raw();
      queues.work({ mailer: shop.mailer }, { concurrency: 20 });
      const isDone = async () =>
        (await raw.getJobCountByTypes('waiting', 'active', 'delayed')) === 0;
      await until('the jobs are done', isDone);
      return shop.heard.toSorted((a, b) => a - b);
    },

    async expectCommittedAndHeard(committed, heard = committed) {
      const found = { committed: await shop.committed(), heard: await shop.finallyHeard() };
      expect(found).to.eql({ committed, heard });
      expect(shop.errors.join('\n')).to.equal('');
    },
  };

  before(async () => (shop.library = await open()));
  after(() => shop.library?.close());
  beforeEach(async () => {
    serial++;
    Object.assign(shop, {
      heard: [],
      errors: [],
      table: `outbox${serial}`,
      orders: `orders${serial}`,
    });
    await shop.execute(`create table ${shop.orders} (id integer primary key)`);
  });
  return shop;
}

/** A promise, and the function that resolves it. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}

export const range = (length) => Array.from({ length }, (_, index) => index);

// A step before the COMMIT is only for the spec's own transactions, not for the relay's.
const markedClients = new Set();
export const marked = (work) => (tx) => (markedClients.add(tx), work(tx));

/** The adapter, awaiting `beforeCommit(tx)` after the INSERT of a marked transaction. */
export function withStep(database, beforeCommit) {
  const stepping = (work) => async (tx) => {
    let isMarked;
    await work(tx).finally(() => (isMarked = markedClients.delete(tx)));
    if (isMarked) await beforeCommit(tx);
  };
  return { ...database, transaction: (work) => database.transaction(stepping(work)) };
}
