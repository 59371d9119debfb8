import assert from 'node:assert';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { Bus } from 'earshot';
import fc from 'fast-check';
import { ROOT, until } from '../../support/helpers';
import { anyArguments, types } from '../../support/job-arguments';
import { consumer, installBeside } from '../support/consumer';
import { run } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import { useRedisQueue } from '../support/suites';

const MODULES = join(ROOT, 'node_modules');
const PEERS = { bullmq: MODULES, devalue: MODULES, ioredis: MODULES };

describe('earshot/bullmq beside other versions', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  describe('of itself', () => {
    const { options, closing, work, broadcaster } = useRedisQueue();
    let released;
    before(() => {
      const folder = consumer({
        source: join(__dirname, '../fixtures/earshot-0.1.0.tgz'),
        links: PEERS,
      });
      released = createRequire(join(folder, 'index.js'))('earshot/bullmq');
    });

    const SIDES = {
      'handles the jobs of 0.1': [
        (more) => closing(new released.QueueBroadcaster(options(more))),
        (more) => work(more.listeners, more),
      ],
      "writes jobs that 0.1's workers handle": [
        (more) => broadcaster(more.listeners, more),
        (more) => closing(released.startWorker(options(more))),
      ],
    };
    for (const [name, [openQueue, openWorker]] of Object.entries(SIDES)) {
      it(name, async () => {
        const samples = fc.sample(anyArguments, { seed: 6, numRuns: 200 });
        const arrived = [];
        const echo = { a: (...args) => void arrived.push(args) };
        const queue = openQueue({ listeners: { echo }, types });
        for (const args of samples)
          await queue.broadcast({
            listener: echo,
            method: 'a',
            event: 'a',
            args,
            publisher: new Bus(),
          });
        openWorker({ listeners: { echo }, types });
        await until('all have arrived', () => arrived.length === samples.length, 20_000);
        assert.deepStrictEqual(arrived, samples);
      });
    }
  });

  describe('of its peers', () => {
    const OPEN =
      "try { new (require('earshot/bullmq').QueueBroadcaster)({ connection: 'redis://cache.invalid', listeners: { a: {} } }) } catch (e) { console.log(e.message) }";

    for (const [peer, version, advice] of [
      ['bullmq', '5.81.0', 'bullmq@6'],
      ['bullmq', '7.0.0-beta.1', 'bullmq@6'],
      ['devalue', '5.1.1', 'devalue@6'],
      ['ioredis', '4.28.5', 'ioredis@5'],
    ]) {
      it(`installs beside ${peer} ${version}, and says what it needs`, () => {
        const cwd = installBeside(peer, version);
        expect(run(process.execPath, ['-e', OPEN], { cwd }))
          .to.contain(`found ${version}`)
          .and.contain(advice);
      });
    }

    it('passes the specs of its jobs, options and connection on the lowest that it accepts', () => {
      const preload = join(__dirname, '../support/lowest-peers.cjs');
      const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
      const versions =
        "['bullmq', 'ioredis'].map((peer) => require(peer + '/package.json').version).join()";
      expect(run(process.execPath, ['-p', versions], { cwd: ROOT, env }).trim()).to.equal(
        '6.0.0,5.0.0',
      );

      const files = ['delivery', 'jobs', 'options', 'recovery', 'undocumented'].map((name) =>
        join(__dirname, `${name}.spec.ts`),
      );
      const setUp = [
        '--no-config',
        '--require=spec/support/register.cjs',
        '--require=spec/support/setup.ts',
        '--timeout=60000',
        '--reporter=dot',
      ];
      const args = [
        ...setUp,
        '--invert',
        '--grep',
        'needs ioredis',
        ...files,
        'spec/bullmq/**/*.spec.ts',
      ];
      expect(run(join(MODULES, '.bin/mocha'), args, { cwd: ROOT, env })).to.match(/\d{3} passing/);
    });
  });
});
