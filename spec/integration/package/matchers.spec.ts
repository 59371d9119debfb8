import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../../support/helpers';
import { consumer } from '../support/consumer';
import { TOOLS, toolsOf } from '../support/processes';
import { redisServer } from '../support/servers';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

const CHAI_4_TOOLS = toolsOf('chai4');
const CHAI_PACKAGES = ['chai', 'chai-as-promised', 'sinon-chai'];
const ORDERS = [
  ['earshot/chai'],
  ['earshot/chai', 'chai-as-promised', 'sinon-chai'],
  ['earshot/chai', 'sinon-chai', 'chai-as-promised'],
  ['sinon-chai', 'chai-as-promised', 'earshot/chai'],
];

const linksTo = (modules, names) => Object.fromEntries(names.map((name) => [name, modules]));

/** Runs a test runner, and returns its JSON report. */
function report(cwd, args, env = {}) {
  const options = { cwd, encoding: 'utf8', timeout: 120_000, env: { ...process.env, ...env } };
  const { stdout, stderr } = spawnSync(process.execPath, args, options);
  expect(stdout, stderr).to.match(/^{/);
  return JSON.parse(stdout);
}

describe("The packed package's matchers fail when they should, and only then,", function () {
  this.timeout(COMPILER_TIME_LIMIT);
  for (const [version, modules] of Object.entries({ 4: CHAI_4_TOOLS, 6: TOOLS })) {
    describe(`under mocha with chai ${version}`, () => {
      let folder;
      before(() => {
        const links = {
          ...linksTo(TOOLS, ['sinon', '@vue/reactivity']),
          ...linksTo(modules, CHAI_PACKAGES),
        };
        folder = consumer({ links });
        expect(require(join(modules, 'chai/package.json')).version).to.match(
          RegExp(`^${version}\\.`),
        );
      });

      for (const plugins of ORDERS) {
        it(`and ${plugins.join(', then ')}`, () => {
          const mocha = join(ROOT, 'node_modules/mocha/bin/mocha.js');
          const args = [mocha, '--reporter', 'json', 'runners/mocha.cjs'];
          const { failures, passes } = report(folder, args, { PLUGINS: plugins.join() });
          const failed = failures.map(({ title, err }) => `${title}: ${err.message.split(',')[0]}`);
          expect(failed).to.eql([
            'MUST FAIL when awaited: Expected to broadcast nope',
            'MUST FAIL when returned: Expected to broadcast nope',
          ]);
          expect(passes).to.have.length.at.least(40);
        });
      }
    });
  }

  let redis;
  before(async () => (redis = await (await redisServer()).start()));
  after(() => redis?.kill());

  const RUNNERS = {
    Jest: [join(TOOLS, 'jest/bin/jest.js'), '--json', 'runners/equality.test.js'],
    Vitest: [join(TOOLS, 'vitest/vitest.mjs'), 'run', '--reporter=json', 'equality.test.mjs'],
  };
  for (const [runner, args] of Object.entries(RUNNERS)) {
    it(`under ${runner}`, () => {
      const folder = consumer({
        links: {
          ...linksTo(TOOLS, ['vitest', '@vue/reactivity', 'jest-mock-extended']),
          ...linksTo(join(ROOT, 'node_modules'), ['bullmq', 'devalue', 'ioredis']),
        },
      });
      const { testResults, numPassedTests } = report(folder, args, { REDIS_URL: redis.url });
      const failed = testResults
        .flatMap(({ assertionResults }) => assertionResults)
        .filter(({ status }) => status !== 'passed');
      expect(failed.map(({ title, failureMessages }) => `${title}: ${failureMessages}`)).to.eql([]);
      expect(numPassedTests, testResults[0].message).to.be.at.least(40);
    });
  }
});
