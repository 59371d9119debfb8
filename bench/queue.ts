// Jobs per second from enqueue to handled, through earshot and through bare BullMQ, on a Redis of
// its own.
import { AsyncLocalStorage } from 'node:async_hooks';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Queue, Worker } from 'bullmq';
import { Bus } from 'earshot';
import { QueueBroadcaster, startWorker } from 'earshot/bullmq';
import { carryContext } from 'earshot/context';
import { redisServer } from '../spec/integration/support/servers';
import { orderOf } from './order';

const [JOBS, WARM_UP_ROUNDS, ROUNDS, concurrency] = [1000, 10, 60, 20];
const jobOptions = {
  attempts: 10,
  backoff: { type: 'exponential', delay: 1000 },
  removeOnComplete: true,
  removeOnFail: false,
};

const CONTENDERS = {
  'bare BullMQ'(connection, handle) {
    const queue = new Queue('bare', { connection });
    const worker = new Worker('bare', async (job) => handle(job.data), { connection, concurrency });
    return {
      send: (order) => queue.add('mailer.orderPlaced', order, jobOptions),
      parts: [queue, worker],
    };
  },
  earshot(connection, handle, name = 'earshot') {
    const listeners = { mailer: { orderPlaced: handle } };
    const queue = new QueueBroadcaster({ connection, queue: name, listeners, jobOptions });
    const bus = new Bus().subscribe(listeners.mailer, { async: queue });
    return {
      send: (order) => bus.broadcastAsync('orderPlaced', order),
      parts: [queue, startWorker({ connection, queue: name, listeners, concurrency })],
    };
  },
  'earshot with a tenant'(connection, handle) {
    const tenant = new AsyncLocalStorage();
    carryContext({ tenant });
    const { send, parts } = CONTENDERS.earshot(connection, handle, 'tenants');
    return { send: (order) => tenant.run('acme', send, order), parts };
  },
};

/**
 * In a contender's own process: sends and handles one round of jobs for each message, and answers
 * with the seconds.
 */
function serve(name, port) {
  let handle;
  const { send, parts } = CONTENDERS[name]({ host: '127.0.0.1', port: Number(port) }, (order) =>
    handle(order),
  );
  process.on('disconnect', () => parts.forEach((part) => part.close()));
  process.on('message', async (senders) => {
    const [handled, start] = [new Set(), performance.now()];
    let next = 0;
    const finished = new Promise(
      (finish) => (handle = ({ id }) => void (handled.add(id).size === JOBS && finish())),
    );
    await Promise.all([
      finished,
      ...Array.from({ length: senders }, async () => {
        while (next < JOBS) await send(orderOf(next++));
      }),
    ]);
    process.send((performance.now() - start) / 1000);
  });
}

// Many short rounds in turn, so that a busy moment on the machine falls on all alike.
async function compare() {
  const redis = await (await redisServer()).start();
  const children = Object.keys(CONTENDERS).map((name) =>
    fork(__filename, [name, redis.connection.port], { execArgv: ['-r', 'ts-node/register'] }),
  );
  for (const senders of [100, 1]) {
    const seconds = children.map(() => 0);
    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      for (const [i, child] of children.entries()) {
        child.send(senders);
        const [taken] = await once(child, 'message');
        if (round >= 0) seconds[i] += taken;
      }
    }
    const [bare, earshot, withTenant] = seconds.map((total) => (JOBS * ROUNDS) / total);
    console.log(
      `Jobs per second, ${senders} sending at once: bare BullMQ ${bare.toFixed(0)}, earshot ${earshot.toFixed(0)}, ratio ${(earshot / bare).toFixed(2)}, with a tenant ${withTenant.toFixed(0)}`,
    );
  }
  await Promise.all(children.map((child) => (child.disconnect(), once(child, 'exit'))));
  await redis.kill();
}

void (process.send ? serve(...process.argv.slice(2)) : compare());
