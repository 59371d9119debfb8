import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { Bus } from '../../lib';
import { assertBroadcast } from '../../lib/testing';
import { ROOT, rejection } from '../support/helpers';

/** Runs the fixture's test of that title in a mocha of its own. */
function runMocha(title, ...flags) {
  const args = [
    '--no-config',
    join(__dirname, 'unawaited.fixture.cjs'),
    '--fgrep',
    title,
    ...flags,
  ];
  const mocha = join(ROOT, 'node_modules/mocha/bin/mocha.js');
  const { status, stdout, stderr } = spawnSync(process.execPath, [mocha, ...args], {
    encoding: 'utf8',
  });
  return { status, output: stdout + stderr };
}

describe("An async assertion that isn't awaited", () => {
  for (const title of ['a failing chai matcher', 'a failing negation', 'a late assertBroadcast']) {
    it(`fails the run if it is ${title}`, () => {
      const { status, output } = runMocha(title);
      expect(status).to.be.above(0);
      expect(output).to.match(/was not awaited.*unawaited\.fixture\.cjs.*Expected/s);
    });
  }

  it('fails the run if the process exits before it has finished', () => {
    const { status, output } = runMocha('an endless matcher', '--exit');
    expect([status, output.includes('was not awaited')]).to.eql([1, true]);
  });

  it('lets the run pass if it passes', () => {
    const { status, output } = runMocha('a passing chain');
    expect([status, output.includes('1 passing')]).to.eql([0, true]);
  });
});

describe('An async assertion that is awaited', () => {
  const sell = async () => void new Bus().broadcast('sold');

  it('is a promise', async () => {
    const assertion = assertBroadcast(sell, 'sold');
    expect(assertion).to.be.instanceOf(Promise);
    await assertion;
  });

  it('leaves no handler on the process', async () => {
    const before = process.listenerCount('exit');
    await rejection(assertBroadcast(sell, 'refunded'));
    expect(process.listenerCount('exit')).to.equal(before);
  });
});
