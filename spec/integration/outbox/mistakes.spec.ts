import { expect } from 'chai';
import { Bus } from 'earshot';
import * as presets from 'earshot/outbox';
import { Outbox } from 'earshot/outbox';
import sinon from 'sinon';
import { rejection } from '../../support/helpers';
import { execute, useShop } from '../../support/shop';
import { library, LIBRARIES } from '../support/libraries';
import { useDatabases, useRedisQueue } from '../support/suites';

describe('The outbox', () => {
  const servers = useDatabases('postgres');

  describe('on PostgreSQL', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));

    describe('refuses', () => {
      it('Knex as the database', () => {
        const database = library('knex')({ client: 'pg' });
        expect(() => shop.newOutbox({ database })).to.throw(TypeError, 'fromKnex');
      });

      it('a database of another dialect in a preset', () => {
        const knex = library('knex')({ client: 'oracledb' });
        expect(() => presets.fromKnex(knex)).to.throw('needs PostgreSQL, MySQL, MariaDB or SQLite');
      });
    });

    it('says at verify that an adapter queries outside the transaction', async () => {
      await shop.start({ relay: false });
      const real = shop.library.database;
      async function query(_tx, statement) {
        let rows;
        await real.transaction(async (other) => (rows = await real.query(other, statement)));
        return rows;
      }
      const outbox = shop.newOutbox({ database: { ...real, query }, relay: false });
      const error = await rejection(outbox.verify());
      expect(error.message).to.contain('must run on the tx that it is given');
      expect(await shop.outbox.backlog()).to.include({ rows: 0 });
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
