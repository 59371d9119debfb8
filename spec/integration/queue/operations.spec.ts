import { join } from 'node:path';
import { expect } from 'chai';
import { fail, recordingLogger, rejection, ROOT, toArray, until } from '../../support/helpers';
import { runSample, samples } from '../../support/samples';
import { range } from '../../support/shop';
import { consumer } from '../support/consumer';
import { sparePort, start, toolsOf } from '../support/processes';
import { startRelay } from '../support/relay';
import {
  compileIn,
  COMPILER_TIME_LIMIT,
  COMPILERS,
  linksTo,
  QUEUE_LINKS,
} from '../support/sample-project';
import { QUEUE_BACKENDS, usePostgresQueue, useRedisQueue } from '../support/suites';

const mailer = { placed: fail };
const deliveryOf = (...args) => ({ listener: mailer, method: 'placed', event: 'placed', args });

/** The server's port, and a function that gives the connection with another port. */
function addressOf({ connection }) {
  if (connection.port) return { port: connection.port, at: (port) => ({ ...connection, port }) };
  const url = new URL(connection.connectionString);
  const at = (port) => ({
    ...connection,
    connectionString: Object.assign(new URL(url), { port }).href,
  });
  return { port: Number(url.port), at };
}

for (const [backend, useServer] of Object.entries(QUEUE_BACKENDS)) {
  describe(`Operating a queue on ${backend}:`, () => {
    const queues = useServer();
    let link, logger;
    const openBehindLink = () =>
      queues.broadcaster(
        { mailer },
        { connection: addressOf(queues.options()).at(link.port), timeout: 1000, logger },
      );
    beforeEach(async () => {
      logger = recordingLogger();
      link = queues.closing(await startRelay(addressOf(queues.options()).port));
    });

    const CALLS = {
      counts: (queue) => queue.counts(),
      failures: (queue) => toArray(queue.failures()),
    };
    for (const [name, call] of Object.entries(CALLS)) {
      it(`${name} rejects if the server is down, and says why`, async () => {
        link.moveTo(await sparePort());
        const { message } = await rejection(call(openBehindLink()));
        expect(message).to.contain('timed out, with no connection within 1000 ms');
      });

      it(`${name} rejects if the server goes silent`, async () => {
        const queue = openBehindLink();
        await until('it has connected', () => queue.counts().catch(() => false));
        link.silence();
        const { message } = await rejection(call(queue));
        expect(message).to.contain('timed out, with no response within 1000 ms');
      });
    }

    it('a Queue from bullQueues works once the server has come up', async () => {
      link.moveTo(await sparePort());
      const queue = openBehindLink();
      const [bullQueue] = queue.bullQueues();
      await rejection(queue.counts());
      link.moveTo(addressOf(queues.options()).port);
      await until('it has connected', () => queue.counts().catch(() => false));
      await queue.broadcast(deliveryOf());
      expect(await bullQueue.getWaitingCount()).to.equal(1);
    });

    for (const [kind, jobOptions] of Object.entries({
      'failed for good': () => ({ attempts: 1 }),
      'wait for a retry': ({ args }) => ({ attempts: 5, backoff: 3_600_000 - args[0] * 1000 }),
    })) {
      it(`failures lists once each of 2,500 jobs that ${kind}, while the loop and a worker change them`, async () => {
        const queue = queues.broadcaster({ mailer }, { jobOptions, timeout: 30_000 });
        await Promise.all(range(2500).map((id) => queue.broadcast(deliveryOf(id))));
        let failedCount = 0;
        queues.work({ mailer }, { concurrency: 20 }).on('failed', () => failedCount++);
        await until('all have failed', () => failedCount === 2500, 100_000);

        const seen = [];
        for await (const job of queue.failures()) {
          const [id] = job.args;
          seen.push(id);
          if (id % 3 === 0) await job.retry();
          if (id % 3 === 1) await job.discard();
        }
        expect(seen.sort((a, b) => a - b)).to.eql(range(2500));
      }).timeout(180_000);
    }
  });
}

describe('A queue on a full Redis', () => {
  const queues = useRedisQueue();

  it('lets its failed jobs be listed and discarded, as the runbook says', async () => {
    const queue = queues.broadcaster({ mailer }, { jobOptions: { attempts: 1 } });
    await Promise.all(range(3).map((id) => queue.broadcast(deliveryOf(id))));
    const worker = queues.work({ mailer }, { logger: recordingLogger() });
    await queues.failedJobs(3);
    await worker.close();
    queues.redis.command('config', 'set', 'maxmemory', 1);

    for await (const job of queue.failures()) await job.discard();
    expect((await queue.counts())[0].failed).to.equal(0);
  });
});

describe('A queue on PostgreSQL', () => {
  const queues = usePostgresQueue();
  const optionsText = (connection) =>
    `{ ...${JSON.stringify({ connection, queue: queues.options().queue })}, listeners: { mailer: {} }, backend: require('bullmq').createPostgresBackend }`;
  function startProgram(source, cwd = ROOT) {
    const imports = "const { QueueBroadcaster, startWorker } = require('earshot/bullmq');";
    const program = start(process.execPath, ['-e', imports + source], { cwd });
    queues.closing({ close: () => program.stop() });
    return program;
  }

  for (const [side, source] of Object.entries({
    worker: (options) => `const w = startWorker(${options}).on('ready', () => w.close());`,
    broadcaster: (options) =>
      `const q = new QueueBroadcaster(${options}); q.counts().then(() => q.close());`,
  })) {
    it(`has a ${side} log a link that drops at its first connection, and try again`, async () => {
      const { port, at } = addressOf(queues.options());
      const link = queues.closing(await startRelay(port));
      const dropped = link.dropAt('server_version');
      const program = startProgram(source(optionsText(at(link.port))));
      await dropped;
      expect(await program.exited, program.errors).to.equal(0);
      expect(program.errors).to.match(/\[earshot\].*(Connection terminated|ECONNRESET)/);
    });
  }

  it('lets the process end after workers are closed while they start', async () => {
    const options = optionsText(queues.options().connection);
    const program = startProgram(`for (const delay of [0, 1, 2, 5, 10, 20, 40, 80, 160]) {
      const worker = startWorker(${options});
      setTimeout(() => worker.close(), delay);
    }
    startWorker(${options}).close();`);
    expect([await program.exited, program.errors]).to.eql([0, '']);
  });

  for (const [version, modules, hasWarning] of [
    ['lowest', toolsOf('lowest'), true],
    ['current', join(ROOT, 'node_modules'), false],
  ]) {
    it(`${hasWarning ? 'has' : 'lacks'} a warning on the ${version} BullMQ`, async () => {
      const folder = consumer({ links: { ...QUEUE_LINKS, bullmq: modules } });
      const connection = { ...queues.options().connection, schema: version };
      const program = startProgram(`startWorker(${optionsText(connection)}).close();`, folder);
      expect(await program.exited, program.errors).to.equal(0);
      expect(program.errors.includes('use BullMQ 6.3.2 or later')).to.equal(hasWarning);
    }).timeout(COMPILER_TIME_LIMIT);
  }
});

describe('The recipe for Bull Board', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  const queues = useRedisQueue();
  const ownSamples = samples.filter(({ needs }) => needs === 'dashboard');
  let folder;
  before(() => {
    const packages = ['@bull-board/api', '@bull-board/express', 'express', '@types/express'];
    folder = consumer({ links: { ...QUEUE_LINKS, ...linksTo(toolsOf('queue'), ...packages) } });
  });

  it('compiles', () => {
    expect(ownSamples).to.have.length(1);
    expect(compileIn(folder, COMPILERS[6], { samples: ownSamples })).to.equal('');
  });

  it('runs against Bull Board', () =>
    runSample(ownSamples[0], { REDIS_URL: queues.redis.url }, folder));
});
