import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { Bus } from 'earshot';
import { Outbox } from 'earshot/outbox';
import sinon from 'sinon';
import { rejection, until } from '../../support/helpers';
import { execute, gate, useShop } from '../../support/shop';
import { fromDocs, LIBRARIES } from '../support/libraries';
import { startOwnPostgres } from '../support/servers';
import { useDatabases, useRedisQueue } from '../support/suites';

const REFUSAL = 'No relay would find this row';

describe('The outbox, among tenants', () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');
  const tenant = new AsyncLocalStorage();

  /** Opens a further database for each, and gives its URL. */
  const ELSEWHERE = {
    'another database of PostgreSQL': ['postgres', createDatabase],
    'another database on mysql': ['mysql', createDatabase],
    'another file of SQLite': ['sqlite', (url) => `${url}-acme`],
    'a database of the same name on another server': [
      'postgres',
      async (url, { queues, dialect }) => {
        const server = await startOwnPostgres();
        queues.closing({ close: server.stop });
        const name = url.split('/').at(-1);
        return name === 'postgres' ? server.url : createDatabase(server.url, { dialect, name });
      },
    ],
  };
  async function createDatabase(url, { shop, dialect, name = `acme_${shop.table}` }) {
    const knex = LIBRARIES.Knex.open(dialect, url);
    await knex.database.transaction((tx) =>
      tx.raw('commit').then(() => tx.raw(`create database ${name}`)),
    );
    await knex.close();
    return url.replace(/\w+$/, name);
  }

  for (const [where, [dialect, openElsewhere]] of Object.entries(ELSEWHERE)) {
    describe(`in ${where},`, () => {
      const queues = useRedisQueue();
      const shop = useShop(queues, () => LIBRARIES.Knex.open(dialect, servers[dialect].url));
      const broadcast = () => void shop.bus.broadcast('placed', 1);
      let acme, picking;
      beforeEach(async () => {
        const url = await openElsewhere(servers[dialect].url, { shop, queues, dialect });
        acme = queues.closing(LIBRARIES.Knex.open(dialect, url)).database;
        const { database } = shop.library;
        for (const each of [database, acme])
          await execute(each, Outbox.schema(dialect, shop.table));
        const transaction = (work) => (tenant.getStore() ? acme : database).transaction(work);
        picking = { ...database, transaction };
      });

      it('refuses the row of an adapter that picks a pool', async () => {
        // The first transaction waits only a second for the outbox to ask which database is its
        // own. A busy server may take longer, so the work waits for that answer itself.
        const answered = gate();
        async function query(tx, statement) {
          const rows = await picking.query(tx, statement);
          if (/database\(\)|pragma_database_list/.test(statement.sql)) answered.open();
          return rows;
        }
        const outbox = shop.newOutbox({ database: { ...picking, query } });
        shop.bus = new Bus().subscribe(shop.mailer, { async: outbox });
        const work = () => answered.opened.then(broadcast);
        const error = await rejection(tenant.run('acme', () => outbox.transaction(work)));
        expect(error.message).to.contain(REFUSAL);
      });

      if (where.includes('another server')) return;

      it('refuses the row of a transaction that is opened there', async () => {
        await shop.start();
        const error = await rejection(shop.outbox.transactionVia(acme.transaction, broadcast));
        expect(error.message).to.contain(REFUSAL);
      });

      it('leaves it to a relay over there, with a warning, if it has none itself', async () => {
        const warn = sinon.stub(console, 'warn');
        await shop.start({ database: picking, relay: false });
        await shop.outbox.verify();
        await tenant.run('acme', () => shop.outbox.transaction(broadcast));
        await shop.newOutbox({ database: acme, relay: false }).flush();
        expect(await shop.finallyHeard()).to.eql([1]);
        expect(warn.args.join()).to.contain('in another database');
      });

      it('leaves it to a relay over there, if it was verified there', async () => {
        await shop.start({ database: picking, relay: false });
        await tenant.run('acme', () => shop.outbox.verify());
        await tenant.run('acme', () => shop.outbox.transaction(broadcast));
        await shop.newOutbox({ database: acme, relay: false }).flush();
        expect(await shop.finallyHeard()).to.eql([1]);
      });

      it("delivers through the docs' outbox for each database", async () => {
        await shop.start();
        const outboxes = { main: shop.outbox, acme: shop.newOutbox({ database: acme }) };
        const current = () => outboxes[tenant.getStore()];
        const bus = new Bus().subscribe(shop.mailer, { async: fromDocs('byTenant')(current) });
        const place = (id) => current().transaction(() => void bus.broadcast('placed', id));
        await Promise.all([tenant.run('main', place, 1), tenant.run('acme', place, 2)]);
        await until('it is relayed', async () => (await outboxes.acme.backlog()).rows === 0);
        await shop.expectCommittedAndHeard([], [1, 2]);
      });
    });
  }

  describe('in schemas of PostgreSQL,', () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.pg.open('postgres', servers.postgres.url),
    );
    const placeAsAcme = (id = 1) =>
      shop.outbox.transaction(async (tx) => {
        await tx.query('set local search_path = acme, public');
        await shop.place(tx, id);
      });
    const giveAcmeTheTable = () => shop.execute(Outbox.schema('postgres', `acme.${shop.table}`));
    beforeEach(() => shop.execute('create schema if not exists acme'));

    it('delivers though the tenant has the table too', async () => {
      await giveAcmeTheTable();
      await shop.start();
      await Promise.all([placeAsAcme(1), placeAsAcme(2)]);
      await placeAsAcme(3);
      await shop.expectCommittedAndHeard([1, 2, 3]);
    });

    it('delivers when the table is given with its schema, also without a relay', async () => {
      await giveAcmeTheTable();
      await shop.start({ table: `public.${shop.table}`, relay: false });
      shop.newOutbox();
      await placeAsAcme();
      await shop.expectCommittedAndHeard([1]);
    });

    it('delivers when the tenant has no such table', async () => {
      await shop.start();
      await placeAsAcme();
      await shop.expectCommittedAndHeard([1]);
    });
  });
});
