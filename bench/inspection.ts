// What `counts` and `failures` cost with a large backlog, on a Redis and a PostgreSQL of its own.
import { createPostgresBackend } from 'bullmq';
import { QueueBroadcaster, startWorker } from 'earshot/bullmq';
import { redisServer, startOwnPostgres } from '../spec/integration/support/servers';
import { orderOf } from './order';

const SIZES = [10_000, 100_000];
const JOBS_PER_ADD = 1000;
const COUNTS_ROUNDS = 21;
const JOBS_PER_HEAP_SAMPLE = 2000;

const mailer = {
  orderPlaced() {
    throw new Error('No mail was sent');
  },
};

function heapAfterCollecting() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function addJobs(queue, count) {
  const delivery = { listener: mailer, method: 'orderPlaced', event: 'orderPlaced' };
  for (let added = 0; added < count; added += JOBS_PER_ADD) {
    const orders = Array.from({ length: JOBS_PER_ADD }, (_, i) => orderOf(added + i));
    await Promise.all(orders.map((order) => queue.broadcast({ ...delivery, args: [order] })));
  }
}

async function failJobs(options, count) {
  const worker = startWorker({ ...options, concurrency: 50 });
  let failedCount = 0;
  await new Promise((resolve) => worker.on('failed', () => ++failedCount === count && resolve()));
  await worker.close();
}

/** The median time of a call, in milliseconds. */
async function timeCounts(queue) {
  const times = [];
  for (let round = 0; round < COUNTS_ROUNDS; round++) {
    const start = performance.now();
    await queue.counts();
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[Math.floor(COUNTS_ROUNDS / 2)];
}

/** The time to list all the failed jobs, and the most that the heap holds meanwhile. */
async function measureFailures(queue) {
  const heapBefore = heapAfterCollecting();
  const start = performance.now();
  let listedCount = 0;
  let heapGrowth = 0;
  let samplingMs = 0;
  for await (const { args } of queue.failures()) {
    if (args === undefined) throw new Error("A job's arguments couldn't be read.");
    if (++listedCount % JOBS_PER_HEAP_SAMPLE !== 0) continue;
    const samplingStart = performance.now();
    heapGrowth = Math.max(heapGrowth, heapAfterCollecting() - heapBefore);
    samplingMs += performance.now() - samplingStart;
  }
  return { listedCount, heapGrowth, seconds: (performance.now() - start - samplingMs) / 1000 };
}

async function measure(name, server, size) {
  const options = { ...server, queue: `of${size}`, listeners: { mailer }, timeout: 60_000 };
  const queue = new QueueBroadcaster({ ...options, jobOptions: { attempts: 1 } });
  await addJobs(queue, size);
  const countsMs = await timeCounts(queue);
  await failJobs(options, size);
  const { listedCount, heapGrowth, seconds } = await measureFailures(queue);
  await queue.close();
  console.log(
    `${name}, ${size} jobs: counts takes ${countsMs.toFixed(1)} ms; failures lists ${listedCount} ` +
      `in ${seconds.toFixed(1)} s, and holds ${(heapGrowth / 1e6).toFixed(1)} MB`,
  );
}

async function main() {
  const redis = await (await redisServer()).start();
  for (const size of SIZES) await measure('Redis', { connection: redis.connection }, size);
  await redis.kill();

  const postgres = await startOwnPostgres();
  const connection = { connectionString: postgres.url, migrate: true };
  for (const size of SIZES) {
    await measure('PostgreSQL', { connection, backend: createPostgresBackend }, size);
  }
  await postgres.stop();
}

void main();
