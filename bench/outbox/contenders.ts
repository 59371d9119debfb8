import { createPostgresBackend } from 'bullmq';
import { Bus } from 'earshot';
import { QueueBroadcaster, startWorker } from 'earshot/bullmq';
import { fromPg, Outbox } from 'earshot/outbox';
import { library } from '../../spec/integration/support/libraries';
import { sparePort } from '../../spec/integration/support/processes';

const concurrency = 20;
const save = (tx, { customer }) =>
  tx.query('insert into orders (customer) values ($1)', [customer]);

/** Saves an order, and takes one more step in the same transaction. */
async function placeByHand(pool, order, step) {
  const client = await pool.connect();
  await client.query('begin');
  await save(client, order);
  await step(client);
  await client.query('commit');
  client.release();
}

async function openOutbox({ pool, handle }, server, options) {
  const listeners = { mailer: { orderPlaced: handle } };
  const queue = new QueueBroadcaster({ ...server, listeners });
  const outbox = new Outbox({ database: fromPg(pool), queue, ...options });
  await outbox.migrate();
  await outbox.verify();
  const bus = new Bus().subscribe(listeners.mailer, { async: outbox });
  const place = (order) =>
    outbox.transaction(async (tx) => {
      await save(tx, order);
      bus.broadcast('orderPlaced', order);
    });
  return { listeners, place };
}

async function withWorker(setting, server) {
  const { listeners, place } = await openOutbox(setting, server, {});
  startWorker({ ...server, listeners, concurrency });
  return place;
}

async function withoutWorker(setting, connection, options) {
  const { place } = await openOutbox(setting, { connection }, options);
  return (order) => place(order).then(() => setting.handle(order));
}

async function graphileWorker({ pool, postgresUrl, handle }, worker) {
  const { run, Logger } = library('graphile-worker');
  await run({
    connectionString: postgresUrl,
    maxPoolSize: concurrency,
    concurrency,
    logger: new Logger(() => () => {}),
    taskList: { orderPlaced: handle },
    preset: { worker },
  });
  const addJob = "select graphile_worker.add_job('orderPlaced', $1::json)";
  return (order) => placeByHand(pool, order, (tx) => tx.query(addJob, [JSON.stringify(order)]));
}

async function pgBoss({ pool, postgresUrl, handle }, options) {
  const boss = await new (library('pg-boss'))(postgresUrl).start();
  await boss.createQueue('orderPlaced');
  const handleAll = async (jobs) => jobs.forEach(({ data }) => handle(data));
  for (let i = 0; i < concurrency; i++) await boss.work('orderPlaced', options, handleAll);
  const send = (order) => (tx) =>
    boss.send('orderPlaced', order, {
      db: { executeSql: (text, values) => tx.query(text, values) },
    });
  return (order) => placeByHand(pool, order, send(order));
}

/** Each gives a function that places an order. Without a worker, that counts as handling it. */
export const CONTENDERS = {
  'graphile-worker': (setting) => graphileWorker(setting, {}),
  'graphile-worker, tuned': (setting) =>
    graphileWorker(setting, {
      localQueue: { size: 500 },
      completeJobBatchDelay: 0,
      failJobBatchDelay: 0,
    }),
  'pg-boss': (setting) => pgBoss(setting, {}),
  'pg-boss, tuned': (setting) => pgBoss(setting, { batchSize: 100, pollingIntervalSeconds: 0.5 }),
  'earshot with Redis': (setting) => withWorker(setting, { connection: setting.redisUrl }),
  'earshot on PostgreSQL': (setting) =>
    withWorker(setting, {
      connection: { connectionString: setting.postgresUrl, migrate: true },
      backend: createPostgresBackend,
    }),
  async 'hand-written INSERT'({ pool, handle }) {
    await pool.query(Outbox.schema('postgres', 'by_hand'));
    const insert = (order) => (tx) =>
      tx.query('insert into by_hand (payload) values ($1)', [JSON.stringify(order)]);
    return (order) => placeByHand(pool, order, insert(order)).then(() => handle(order));
  },
  'earshot without a relay': (setting) =>
    withoutWorker(setting, setting.redisUrl, { relay: false }),
  'earshot without Redis': async (setting) =>
    withoutWorker(setting, `redis://127.0.0.1:${await sparePort()}`, { onError() {} }),
};
