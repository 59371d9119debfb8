import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { rejection } from '../../support/helpers';
import { useShop } from '../../support/shop';
import { library, LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

const mapKeys = (row, rename) =>
  Object.fromEntries(Object.entries(row).map(([key, value]) => [rename(key), value]));
const isJson = (text) => text.startsWith('{');

const kyselyPlugins = () => {
  const { CamelCasePlugin, ParseJSONResultsPlugin, WithSchemaPlugin } = library('kysely');
  const camelCase = new CamelCasePlugin({ upperCase: true });
  return { plugins: [new ParseJSONResultsPlugin(), camelCase, new WithSchemaPlugin('other')] };
};

const SET_UPS = [
  ...['postgres', 'mysql', 'sqlite'].map((dialect) => [
    'Kysely',
    dialect,
    'its plugins',
    kyselyPlugins,
  ]),
  [
    'Knex',
    'postgres',
    'results cut down to their rows',
    () => ({ postProcessResponse: (result) => result.rows }),
  ],
  [
    'Knex',
    'sqlite',
    'names in upper case',
    () => ({
      postProcessResponse: (result) =>
        Array.isArray(result)
          ? result.map((row) => mapKeys(row, (key) => key.toUpperCase()))
          : result,
    }),
  ],
  ['Sequelize', 'postgres', 'defaults for queries', () => ({ query: { raw: true, nest: true } })],
  [
    "the docs' postgres.js",
    'postgres',
    'names in PascalCase',
    () => ({ transform: library('postgres').default.pascal }),
  ],
];

describe('The outbox', () => {
  const servers = useDatabases('postgres', 'mysql', 'sqlite');

  for (const [name, dialect, what, plugins] of SET_UPS) {
    describe(`with ${name} on ${dialect}, and ${what},`, () => {
      const open = () => LIBRARIES[name].open(dialect, servers[dialect].url, plugins());
      const shop = useShop(useRedisQueue(), open);

      it('passes verify, and delivers arguments unchanged', async () => {
        await shop.start();
        await shop.outbox.verify();
        const order = { placed_at: '2020-01-01T00:00:00.000Z' };
        await shop.outbox.transaction(() => void shop.bus.broadcast('placed', order));
        expect([await shop.finallyHeard(), shop.errors]).to.eql([[order], []]);
      });
    });
  }

  describe("with Sequelize's CLS", () => {
    const storage = new AsyncLocalStorage();
    const namespace = {
      run: (work) => storage.run(new Map(storage.getStore()), work),
      bind: (work) => work,
      get: (key) => storage.getStore()?.get(key),
      set: (key, value) => storage.getStore().set(key, value),
    };
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.Sequelize.open('postgres', servers.postgres.url),
    );
    const openWithoutTx = (run) => shop.library.database.transaction(() => run());
    beforeEach(() => library('sequelize').Sequelize.useCLS(namespace));
    afterEach(() => delete library('sequelize').Sequelize._cls);

    it('stores its row in the ambient transaction when open gives no tx', async () => {
      await shop.start();
      await shop.outbox.transactionVia(openWithoutTx, (tx) => shop.place(tx, 1));
      await shop.expectCommittedAndHeard([1]);
    });
  });

  describe('with TypeORM', () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.TypeORM.open('postgres', servers.postgres.url),
    );

    it("refuses the data source's own manager in place of a tx", async () => {
      await shop.start();
      const open = (run) => run(shop.library.source.manager);
      const work = () => void shop.bus.broadcast('placed', 1);
      const error = await rejection(shop.outbox.transactionVia(open, work));
      expect(error.message).to.contain('The tx must be that of an open transaction');
    });
  });

  describe('on PostgreSQL', () => {
    const shop = useShop(useRedisQueue(), () =>
      LIBRARIES.pg.open('postgres', servers.postgres.url),
    );

    it('says at verify that an adapter parses payloads', async () => {
      const { database } = shop.library;
      const parse = (row) =>
        isJson(row.payload ?? '') ? { ...row, payload: JSON.parse(row.payload) } : row;
      const query = async (tx, statement) => (await database.query(tx, statement)).map(parse);
      await shop.start({ database: { ...database, query } });
      expect((await rejection(shop.outbox.verify())).message).to.contain('that parses JSON');
    });

    it('relays through an adapter that queries before the work, at another level', async () => {
      const { database } = shop.library;
      const transaction = (work) =>
        database.transaction((tx) => tx.query('select 1').then(() => work(tx)), {
          isolationLevel: 'repeatable read',
        });
      await shop.start({ database: { ...database, transaction } });
      await shop.outbox.transaction((tx) => shop.place(tx, 1));
      await shop.expectCommittedAndHeard([1]);
    });

    it('says at verify that a policy keeps the relay from deleting', async () => {
      await shop.start();
      await shop.execute(`create rule keep as on delete to ${shop.table} do instead nothing`);
      expect((await rejection(shop.outbox.verify())).message).to.contain("couldn't delete a row");
    });
  });
});
