import { inspect } from 'node:util';
import { expect } from 'chai';
import { EnqueueError } from 'earshot/bullmq';
import { rejection, until } from '../../support/helpers';
import { gate, range, useShop } from '../../support/shop';
import { LIBRARIES, openDriver } from '../support/libraries';
import { isMainLibrary, itInMatrixUnless } from '../support/matrix';
import { IS_MYSQL_ITSELF } from '../support/servers';
import { useDatabases, useOwnServers, useRedisQueue } from '../support/suites';

const queueOptions = { timeout: 400 };

const ISOLATION = IS_MYSQL_ITSELF ? 'transaction_isolation' : 'tx_isolation';

/** What an administrator does on each kind of server. `user` is the role that the outbox has. */
const ADMINISTRATION = {
  postgres: {
    addUser: (user) => `create role ${user} login`,
    grant: (rights, table, user) => `grant ${rights} on ${table} to ${user}`,
    lock: (table) => `begin; lock table ${table}`,
    unlock: 'commit',
    sessions: (user) =>
      `select pid as id, wait_event_type = 'Lock' as waits from pg_stat_activity where usename = '${user}'`,
    end: (id) => `select pg_terminate_backend(${id})`,
    beSerializable: (user) => `alter role ${user} set default_transaction_isolation = serializable`,
  },
  mysql: {
    addUser: (user) => `create user ${user}@'127.0.0.1'`,
    grant: (rights, table, user) => `grant ${rights} on ${table} to ${user}@'127.0.0.1'`,
    lock: (table) => `lock tables ${table} write`,
    unlock: 'unlock tables',
    sessions: (user) =>
      `select id, state like 'Waiting for table%' as waits from information_schema.processlist where user = '${user}'`,
    end: (id) => `kill ${id}`,
    beSerializable: () => `set global ${ISOLATION} = 'SERIALIZABLE'`,
    beOrdinary: `set global ${ISOLATION} = 'REPEATABLE-READ'`,
  },
};

/** A session of the administrator's own, with a function that runs SQL on it and gives the rows. */
async function connectAsAdministrator(dialect, url) {
  const pool = openDriver(dialect, url);
  if (dialect === 'postgres') {
    const client = await pool.connect();
    const sql = async (text) => (await client.query(text)).rows;
    return { sql, close: () => (client.release(), pool.end()) };
  }
  const connection = await pool.promise().getConnection();
  const sql = async (text) => (await connection.query(text))[0];
  return { sql, close: () => (connection.release(), pool.promise().end()) };
}

let serial = 0;

for (const [dialect, SQL] of Object.entries(ADMINISTRATION)) {
  describe(`The outbox in hard times, on ${dialect},`, () => {
    // On MariaDB and MySQL these specs change settings of the whole server.
    const servers = dialect === 'mysql' ? useOwnServers(dialect) : useDatabases(dialect);
    const libraries = Object.entries(LIBRARIES).filter(([, each]) =>
      each.dialects.includes(dialect),
    );
    let administrator;
    before(async () => {
      administrator = await connectAsAdministrator(dialect, servers[dialect].url);
      // MariaDB lets anybody do anything in a database called "test".
      if (dialect === 'mysql') {
        await administrator.sql("delete from mysql.db where user = ''");
        await administrator.sql('revoke all on test.* from public').catch(() => {});
        await administrator.sql('flush privileges');
      }
      await administrator.close();
    });

    for (const [name, { open }] of libraries) {
      describe(`with ${name},`, () => {
        const queues = useRedisQueue();
        const shop = useShop(queues, () => open(dialect, servers[dialect].url));
        const place = (id) => outbox.transaction((tx) => shop.place(tx, id));
        let user, outbox, database;
        const itPerDialect = itInMatrixUnless(isMainLibrary(name, dialect));

        /** Starts an outbox as a role of its own. The shop's stays, to look on. */
        async function start({
          size = 10,
          rights = 'select, insert, update, delete',
          prepare,
          ...options
        } = {}) {
          await shop.start({ relay: false });
          administrator = queues.closing(
            await connectAsAdministrator(dialect, servers[dialect].url),
          );
          // A role belongs to the whole server, which other processes share.
          user = `app${process.pid}_${serial++}`;
          await administrator.sql(SQL.addUser(user));
          await administrator.sql(SQL.grant('all', shop.orders, user));
          await administrator.sql(SQL.grant(rights, shop.table, user));
          if (prepare) await administrator.sql(prepare(user));
          const url = servers[dialect].url.replace(/\w+@/, `${user}@`);
          const guardsClients =
            name === 'Kysely' && dialect === 'postgres' ? { guardsClients: true } : {};
          ({ database } = queues.closing(await open(dialect, url, { size, ...guardsClients })));
          outbox = shop.newOutbox({ database, queueOptions, ...options });
          shop.bus.unsubscribe(shop.mailer).subscribe(shop.mailer, { async: outbox });
        }

        const everyCall = (id) => [
          place(id),
          shop.bus.broadcastAsync('placed', id + 1),
          ...['migrate', 'verify', 'backlog', 'flush'].map((method) => outbox[method]()),
        ];

        it('works on one connection', async () => {
          await start({ size: 1, queueOptions: {} });
          await Promise.all(everyCall(1));
          await shop.expectCommittedAndHeard([1], [1, 2]);
        });

        itPerDialect('fails each call on a full pool, and stores nothing later', async () => {
          await start({ size: 1 });
          const [taken, done] = [gate(), gate()];
          const holding = database.transaction(() => (taken.open(), done.opened));
          await taken.opened;
          const errors = await Promise.all(everyCall(1).map(rejection)).finally(done.open);
          await holding;
          await place(3);
          expect(errors[1]).to.be.instanceOf(EnqueueError);
          expect(errors[1].message).to.contain('a connection that its caller holds');
          expect([await shop.finallyHeard(), await shop.committed()]).to.eql([[3], [3]]);
        });

        itPerDialect(
          'fails each call on a locked table, and soon holds one connection',
          async () => {
            await start({ relay: true });
            await place(1);
            await shop.untilRelayed();
            const locker = queues.closing(
              await connectAsAdministrator(dialect, servers[dialect].url),
            );
            await locker.sql(SQL.lock(shop.table));
            try {
              const errors = await Promise.all(everyCall(2).map(rejection));
              for (const { message } of errors) expect(message).to.contain('Look for a lock');
              await until('the relay has given up twice', () => shop.errors.length > 1);
              const sessions = await administrator.sql(SQL.sessions(user));
              // The other one is that of the application's own transaction.
              expect(sessions.filter(({ waits }) => waits).length).to.be.within(1, 2);
            } finally {
              await locker.sql(SQL.unlock);
            }
            await place(4);
            expect([await shop.finallyHeard(), await shop.committed()]).to.eql([
              [1, 4],
              [1, 4],
            ]);
          },
        );

        async function endSessions() {
          const sessionIds = async () =>
            (await administrator.sql(SQL.sessions(user))).map(({ id }) => id);
          const ended = await sessionIds();
          for (const id of ended) await administrator.sql(SQL.end(id));
          const areGone = async () => (await sessionIds()).every((id) => !ended.includes(id));
          await until('the sessions have ended', areGone);
        }

        it("outlives the end of the relay's session", async () => {
          await start({ relay: false, queueOptions: {} });
          await place(1);
          await place(2);
          // Redis is paused once the relay has read the rows, so it waits within its transaction.
          let isPaused = false;
          async function query(tx, statement) {
            const rows = await database.query(tx, statement);
            if (!isPaused && statement.sql.startsWith('select id, payload from')) {
              queues.redis.signal('SIGSTOP');
              isPaused = true;
            }
            return rows;
          }
          shop.newOutbox({ database: { ...database, query }, queueOptions: { timeout: 10_000 } });
          await until('the relay has read the rows', () => isPaused);
          await endSessions().finally(() => queues.redis.signal('SIGCONT'));
          await until('it is reported', () => shop.errors.length > 0);
          expect(await shop.finallyHeard()).to.eql([1, 2]);
        });

        const NEEDED = [
          'select',
          'insert',
          'delete',
          ...(dialect === 'postgres' ? ['update'] : []),
        ];
        const without = (right) => NEEDED.filter((each) => each !== right).join(', ');
        for (const right of NEEDED) {
          itPerDialect(`says at verify that its role lacks ${right}`, async () => {
            await start({ rights: without(right) });
            const { message } = await rejection(outbox.verify());
            expect(message).to.contain('Grant this one SELECT, INSERT, UPDATE and DELETE');
          });
        }

        itPerDialect('works with the rights that the docs list', async () => {
          await start({ rights: NEEDED.join(', '), queueOptions: {} });
          await Promise.all(everyCall(1));
          await shop.expectCommittedAndHeard([1], [1, 2]);
        });

        itPerDialect('passes verify without a relay, as a role that can only store', async () => {
          await start({ rights: 'select, insert', relay: false });
          await outbox.verify();
          await place(1);
          shop.newOutbox();
          await shop.expectCommittedAndHeard([1]);
        });

        it("keeps a lone broadcast's arguments out of its error", async () => {
          await start({ rights: 'select', relay: false });
          const error = await rejection(shop.bus.broadcastAsync('placed', 'secret'));
          expect(inspect(error, { depth: 9 }))
            .to.contain('denied')
            .and.not.contain('secret');
        });

        itPerDialect(
          'works as one of three relays where the default level is serializable',
          async () => {
            await start({ prepare: SQL.beSerializable, sweep: 1, queueOptions: {} });
            try {
              for (const _other of [1, 2]) shop.newOutbox({ database, sweep: 1 });
              const placeInTurn = async (lane) => {
                for (const id of range(25)) await place(lane * 25 + id);
              };
              await Promise.all([...range(4).map(placeInTurn), outbox.verify(), outbox.flush()]);
              await shop.expectCommittedAndHeard(range(100));
            } finally {
              if (SQL.beOrdinary) await administrator.sql(SQL.beOrdinary);
            }
          },
        );
      });
    }
  });
}
