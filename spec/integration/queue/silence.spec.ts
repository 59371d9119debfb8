import { createPostgresBackend } from 'bullmq';
import { expect } from 'chai';
import { currentJob } from 'earshot/bullmq';
import { sleep, until } from '../../support/helpers';
import { useQueue } from '../../support/queues';
import { range } from '../../support/shop';
import { startRelay } from '../support/relay';
import { startOwnPostgres } from '../support/servers';

/** All that a worker sends. A silence begins with one, so that it gets no answer. */
const STATEMENTS = [
  'move_to_active',
  'LISTEN',
  'move_to_completed',
  'select 1',
  'move_to_delayed',
  'next_delay',
  'SET locked_until_ms',
  'move_stalled_jobs_to_wait',
  'move_to_failed',
  'AS present',
];

describe('A worker on PostgreSQL', () => {
  let postgres;
  // The server keeps each session that has gone silent.
  before(async () => (postgres = await startOwnPostgres({ settings: ['-N', '1000'] })));
  const connectionAt = (port) => ({
    connectionString: postgres.url.replace(postgres.port, port),
    migrate: true,
  });
  const tools = useQueue(() => ({
    connection: connectionAt(postgres.port),
    backend: createPostgresBackend,
  }));
  after(() => postgres?.stop());

  // Each recovery takes several seconds.
  it('recovers from a silent link 50 times in a row, whichever statement that meets', async () => {
    const heard = new Set();
    const jobs = {
      said: (word) => void heard.add(word),
      slow: () => sleep(1200),
      failing: () => Promise.reject(new Error(`Attempt ${currentJob().attempt}`)),
    };
    const bus = tools.busFor({ jobs }, { jobOptions: { attempts: 2, backoff: 10 } });
    await bus.broadcastAsync('said', 'start');
    const link = tools.closing(await startRelay(postgres.port));
    const brisk = {
      timeout: 1000,
      lockDuration: 1000,
      stalledInterval: 1000,
      drainDelay: 1,
      concurrency: 2,
    };
    const worker = tools.work(
      { jobs },
      { connection: { ...connectionAt(link.port), query_timeout: 700 }, ...brisk },
    );
    worker.on('error', () => {}).on('failed', () => {});
    await until('it has started', () => heard.has('start'));

    // One bait isn't always enough. While a lock's renewal still waits for a connection that the
    // last silence met, a slow job can end without one. A worker that is stuck takes no bait at all.
    async function baitUntil(what, condition) {
      let nextBaitAt = 0;
      await until(what, async () => {
        if (Date.now() < nextBaitAt) return condition();
        nextBaitAt = Date.now() + 5000;
        for (const event of ['failing', 'slow', 'said']) await bus.broadcastAsync(event, 'bait');
      });
    }

    for (const round of range(50)) {
      const statement = STATEMENTS[round % STATEMENTS.length];
      let isSilent = false;
      void link.silenceAt(statement).then(() => (isSilent = true));
      // It listens anew only when it recovers.
      if (statement === 'LISTEN') link.silence();
      await baitUntil(`the worker sends ${statement}`, () => isSilent);
      await bus.broadcastAsync('said', round);
      await until(`it has recovered from silence ${round}, at ${statement}`, () =>
        heard.has(round),
      );
    }
    expect(heard.size).to.equal(52);
  }).timeout(15 * 60_000);
});
