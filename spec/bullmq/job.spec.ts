import assert from 'node:assert';
import { expect } from 'chai';
import fc from 'fast-check';
import { Bus } from '../../lib';
import { JobFormat } from '../../lib/bullmq/job';
import { anyArguments, Money, OutOfStock, Secret, types } from '../support/job-arguments';

describe('The job format', () => {
  const listeners = { echo: { a: (...args) => args } };
  const format = new JobFormat(listeners, types);
  const publisher = new Bus();
  const write = (...args) =>
    JSON.parse(
      JSON.stringify(
        format.write(
          { listener: listeners.echo, method: 'a', event: 'a', args, publisher },
          Infinity,
        ).data,
      ),
    );
  const roundTrip = (...args) => format.toListenerCall(write(...args))();

  it('brings arguments back as sent', () => {
    fc.assert(
      fc.property(anyArguments, (args) => assert.deepStrictEqual(roundTrip(...args), args)),
      { seed: 3, numRuns: 500 },
    );
  });

  it('stores plain JSON as it is, and anything that JSON would change as text', () => {
    const twice = {};
    fc.assert(
      fc.property(fc.array(fc.jsonValue()), (given) => {
        const args = JSON.parse(JSON.stringify(given).replaceAll('__proto__', 'proto'));
        expect(write(...args).args).to.eql(args);
      }),
      { seed: 4 },
    );
    for (const value of [undefined, -0, NaN, Array(1), Object.create(null), [twice, twice]]) {
      expect(write(value).args).to.be.a('string');
      assert.deepStrictEqual(roundTrip(value), [value]);
    }
    expect(() => write(Object.assign(Array(1), { extra: 1 }))).to.throw('would be lost');
  });

  it("keeps cycles, shared references and an error's stack and cause", () => {
    const [error, money] = [new OutOfStock('tea'), new Money(1)];
    Object.defineProperty(error, 'cause', { value: new AggregateError([error], 'all') });
    money.self = new Map([[money, money]]);
    const [errorBack, moneyBack, again] = roundTrip(error, money, money);
    expect(errorBack).to.be.instanceOf(OutOfStock).and.include({ stack: error.stack, item: 'tea' });
    expect(Object.keys(errorBack)).to.eql(['item']);
    expect([
      errorBack.cause.errors[0],
      moneyBack.self.get(moneyBack),
      again,
    ]).to.have.ordered.members([errorBack, moneyBack, moneyBack]);
    expect(roundTrip(new Secret('s'))[0].reveal()).to.equal('s');
  });

  it('leaves the publisher out of an envelope and a batch of them', () => {
    const envelope = { event: 'a', args: [1], publisher };
    expect([...roundTrip(envelope), ...roundTrip([envelope])]).to.eql([
      { event: 'a', args: [1] },
      [{ event: 'a', args: [1] }],
    ]);
  });

  it('refuses what would not arrive as sent, with its path', () => {
    const loop = {};
    loop.secret = new Secret(loop);
    const refused = [
      [{ a: [() => {}] }, 'args[1].a[0] is a function'],
      [new Map([['k', Symbol()]]), 'args[1].get("k") is a symbol'],
      [
        new Set([1, new (class User {})()]),
        'args[1].values()[1] is an instance of User. List its class in "types"',
      ],
      [
        { 'a b': new (class Registry extends Map {})() },
        'args[1]["a b"] is an instance of Registry',
      ],
      [
        new Error('e', { cause: new (class Timeout extends Error {})() }),
        'args[1].cause is an instance of Timeout',
      ],
      [new (class Euros extends Money {})(1), 'is an instance of Euros'],
      [new Money(Promise.resolve()), 'args[1].cents is an instance of Promise'],
      [new WeakMap(), 'is an instance of WeakMap'],
      [Object.create({ inherited: 1 }), 'args[1] is an instance of'],
      [Object.assign([1], { total: 9 }), 'with a property "total", which would be lost'],
      [{ [Symbol()]: 1 }, 'a symbol as key'],
      [JSON.parse('{"__proto__":1}'), 'the key "__proto__"'],
      [loop, 'args[1].secret is part of a cycle'],
    ];
    for (const [value, message] of refused)
      expect(() => write(0, value)).to.throw(TypeError, message);
  });

  it('refuses types that it could not rebuild', () => {
    const mistakes = [
      [[Secret], 'outside its public fields'],
      [[class extends Date {}], 'outside its public fields'],
      [[null], 'a class or'],
      [[{ type: Money }], 'a class or'],
      [[DOMException], 'outside its public fields'],
      [[Money, class Money {}], 'Two of "types" are called "Money"'],
      [Money, 'an array or an object'],
    ];
    for (const [given, message] of mistakes)
      expect(() => new JobFormat(listeners, given)).to.throw(TypeError, message);
  });

  it('takes types under names of their own, and says which one a worker lacks', () => {
    expect(new JobFormat(listeners, { Money: Money }).toListenerCall(write(new Money(1)))()).to.eql(
      [new Money(1)],
    );
    expect(() =>
      new JobFormat(listeners, { Cash: Money }).toListenerCall(write(new Money(1))),
    ).to.throw('"types" has no "Money"');
  });
});
