import { expect } from 'chai';
import { Bus } from 'earshot';
import * as presets from 'earshot/outbox';
import { Outbox } from 'earshot/outbox';
import sinon from 'sinon';
import { rejection, thrown } from '../../support/helpers';
import { execute, useShop } from '../../support/shop';
import { library, LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

describe('The outbox', () => {
  const servers = useDatabases('postgres');

  describe('on PostgreSQL', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));
    const { Pool, Client } = library('pg');

    describe('refuses', () => {
      const MISTAKES = {
        'no database': [{ database: undefined }, 'Make one with fromPg'],
        'a pool as the database': [{ database: new Pool() }, 'Make one with fromPg'],
        'Knex as the database': [{ database: library('knex')({ client: 'pg' }) }, 'fromKnex'],
        'an unknown dialect': [{ database: { dialect: 'pg' } }, '"postgres", "mysql" or "sqlite"'],
        'half an adapter': [
          { database: { dialect: 'mysql', transaction() {} } },
          '"query" must be',
        ],
        'another broadcaster': [{ queue: { broadcast() {} } }, 'must be a QueueBroadcaster'],
        'a sweep of 0': [{ sweep: 0 }, 'from 1 to'],
        'a misspelt option': [{ tabel: 'a' }, 'Did you mean "table"?'],
      };
      for (const [mistake, [options, message]] of Object.entries(MISTAKES)) {
        it(mistake, () => expect(() => shop.newOutbox(options)).to.throw(TypeError, message));
      }

      for (const table of [
        '',
        'a b',
        'a;drop',
        '"a"',
        'a.b.c',
        '1a',
        'a\n',
        'a?',
        'a'.repeat(64),
        7,
      ]) {
        it(`the table name ${JSON.stringify(table)}`, () => {
          expect(() => shop.newOutbox({ table })).to.throw('a name such as "outbox"');
          expect(() => Outbox.schema('postgres', table)).to.throw('a name such as "outbox"');
        });
      }

      it('a URL as the database, without showing its password', () => {
        const { message } = thrown(() => shop.newOutbox({ database: 'postgres://a:secret@b' }));
        expect(message).to.contain('but got String').and.not.contain('secret');
      });

      it('a listener that the queue lacks', () => {
        const async = shop.newOutbox({ relay: false });
        expect(() => new Bus().subscribe({ a() {} }, { async })).to.throw("not among the queue's");
      });

      it('work that is no function', async () => {
        const error = await rejection(shop.newOutbox({ relay: false }).transaction(7));
        expect(error.message).to.contain('The work must be a function');
      });

      for (const name of Object.keys(presets).filter((each) => each.startsWith('from'))) {
        it(`another library in ${name}`, () => {
          expect(() => presets[name](new Client())).to.throw(
            TypeError,
            `argument of ${name} must be`,
          );
        });
      }

      it('a database of another dialect in a preset', () => {
        const knex = library('knex')({ client: 'oracledb' });
        expect(() => presets.fromKnex(knex)).to.throw('needs PostgreSQL, MySQL, MariaDB or SQLite');
      });
    });

    describe('says at verify what is wrong with an adapter that', () => {
      const ADAPTERS = {
        'queries outside the transaction': [
          (database) => ({
            query: async (_tx, statement) => {
              let rows;
              await database.transaction(
                async (other) => (rows = await database.query(other, statement)),
              );
              return rows;
            },
          }),
          'must run on the tx that it is given',
        ],
        'commits after a failure': [
          (database) => ({
            transaction: (work) => database.transaction((tx) => work(tx).catch(() => {})),
          }),
          'must roll back when the work rejects',
        ],
        "gives the library's result": [
          () => ({ query: (tx, { text, values }) => tx.query(text, values) }),
          "Take the rows out of your library's result",
        ],
        'runs nothing': [() => ({ query: () => [] }), 'must run each statement'],
        "doesn't call the work": [() => ({ transaction: async () => {} }), 'must await work(tx)'],
        'has the wrong dialect': [() => ({ dialect: 'mysql' }), 'dialect'],
        'takes the wrong form of the statement': [
          () => ({ query: async (tx, { sql, values }) => (await tx.query(sql, values)).rows }),
          '"text" has $1',
        ],
      };
      for (const [fault, [change, advice]] of Object.entries(ADAPTERS)) {
        it(fault, async () => {
          await shop.start({ relay: false });
          const database = { ...shop.library.database, ...change(shop.library.database) };
          const error = await rejection(shop.newOutbox({ database, relay: false }).verify());
          expect(error.message).to.contain(advice);
          expect(await shop.outbox.backlog()).to.include({ rows: 0 });
        });
      }
    });

    it("warns at verify of a role that can relay, but can't change a payload", async () => {
      const warn = sinon.stub(console, 'warn');
      await shop.start({ relay: false });
      const privileges = 'select, insert, delete, update (created_at)';
      await shop.execute(`create role relay login; grant ${privileges} on ${shop.table} to relay`);
      const { database } = queues.closing(
        LIBRARIES.pg.open('postgres', servers.postgres.url.replace('earshot@', 'relay@')),
      );
      await shop.newOutbox({ database }).verify();
      expect(warn.args.join()).to.contain("can't update a row");
    });

    it('stores as a role that may insert only a payload', async () => {
      await shop.start({ relay: false });
      const privileges = 'select, insert (payload), update, delete';
      await shop.execute(
        `create role writer login; grant ${privileges} on ${shop.table} to writer`,
      );
      const { database } = queues.closing(
        LIBRARIES.pg.open('postgres', servers.postgres.url.replace('earshot@', 'writer@')),
      );
      const outbox = shop.newOutbox({ database });
      const bus = new Bus().subscribe(shop.mailer, { async: outbox });
      await outbox.transaction(() => void bus.broadcast('placed', 1));
      await shop.expectCommittedAndHeard([], [1]);
    });

    it('says at verify that the table is missing', async () => {
      const error = await rejection(shop.newOutbox({ relay: false }).verify());
      expect(error.message).to.contain(`"${shop.table}" is missing`).and.contain('Outbox.schema');
    });

    it('says at migrate that the name is that of another table', async () => {
      const error = await rejection(shop.newOutbox({ table: shop.orders, relay: false }).migrate());
      expect(error.message).to.contain(`"${shop.orders}" is not an outbox`);
    });

    it('tells nobody when an adapter resolves after work that failed', async () => {
      const { database } = shop.library;
      await shop.start({
        database: {
          ...database,
          transaction: (work) => database.transaction(work).catch(() => {}),
        },
      });
      shop.bus.on('placed', (id) => shop.heard.push(id));
      await rejection(
        shop.outbox.transaction((tx) => shop.place(tx, 1).then(() => shop.place(tx, 1))),
      );
      await shop.expectCommittedAndHeard([]);
    });

    for (const table of ['order', 'Shop.Outbox']) {
      it(`works in the table ${table}, made by Outbox.schema`, async () => {
        await shop.execute('create schema if not exists "Shop"');
        await shop.execute(Outbox.schema('postgres', table));
        await shop.start({ table });
        await shop.outbox.transaction((tx) => shop.place(tx, 1));
        await shop.expectCommittedAndHeard([1]);
      });
    }

    it('migrates as a user who may not create tables, once the table is there', async () => {
      await shop.start({ relay: false });
      await shop.execute(
        `create role app login; grant select, insert, update, delete on ${shop.table} to app`,
      );
      const asApp = queues.closing(
        LIBRARIES.pg.open('postgres', servers.postgres.url.replace('earshot@', 'app@')),
      );
      await rejection(execute(asApp.database, Outbox.schema('postgres', shop.table)));
      const outbox = shop.newOutbox({ database: asApp.database });
      await outbox.migrate();
      await outbox.verify();
    });
  });
});
