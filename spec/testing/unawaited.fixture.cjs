// Tests that forget to await their assertions. unawaited.spec.ts runs each by its title.
const { setTimeout: sleep } = require('node:timers/promises');
const { expect, use } = require('chai');
const { Bus } = require('earshot');
const { earshotChai } = require('earshot/chai');
const { assertBroadcast } = require('earshot/testing');

use(earshotChai);

const sell = async () => void new Bus().broadcast('sold');

it('a failing chai matcher', () => {
  expect(sell).to.broadcast('sold').and.broadcast('refunded');
});

it('a failing negation', () => {
  expect(sell).not.to.broadcast('sold');
});

it('a late assertBroadcast', () => {
  assertBroadcast(() => sleep(50).then(sell), 'refunded');
});

it('an endless matcher', () => {
  expect(() => sleep(60_000)).to.broadcast('sold');
});

it('a passing chain', () => {
  expect(sell).to.broadcast('sold').and.broadcast('sold');
});
