import assert from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { Bus } from '../../../lib';
import { Serializer } from '../../../lib/bullmq/serializer/serializer';
import { fail, thrown } from '../../support/helpers';
import { anyArguments, Money, types } from '../../support/job-arguments';

const format = new Serializer([...types, Bus], true);
const write = (value) => format.write([value], 'job', Infinity);
const roundTrip = (value) => format.read(JSON.parse(JSON.stringify(write(value))))[0];
const hiding = (object, key = 'hidden') => Object.defineProperty(object, key, { value: 1 });

const LOSSY = {
  'a hidden field of a listed class': () => hiding(new Money(1)),
  'a hidden symbol of a listed class': () => hiding(new Money(1), Symbol('state')),
  'a hidden field of a plain object': () => hiding({}),
  'a hidden field of an array': () => hiding([]),
  'a hidden field of an error': () => hiding(new Error('e')),
  'a hidden field of a Map': () => hiding(new Map()),
  'a property of a Date': () => Object.assign(new Date(), { zone: 'UTC' }),
  'a property of a typed array': () => Object.assign(new Uint8Array(2), { name: 'a' }),
  'a property of a Buffer': () => Object.assign(Buffer.alloc(2), { name: 'a' }),
  'a property of an ArrayBuffer': () => Object.assign(new ArrayBuffer(2), { name: 'a' }),
  "a property past an array's last index": () => Object.assign([], { 4294967295: 1 }),
  "a RegExp's position": () => Object.assign(/a/g, { lastIndex: 1 }),
  'a getter that throws': () => Object.defineProperty({}, 'a', { enumerable: true, get: fail }),
  'a detached buffer': () => {
    const view = new Uint8Array(2);
    structuredClone(view, { transfer: [view.buffer] });
    return view;
  },
  'a mere heir of Map': () => Object.create(Map.prototype),
  'a mere heir of Array': () => Object.create(Array.prototype),
  'a subclass of Uint8Array': () => new (class Bytes extends Uint8Array {})(1),
  'a boxed value': () => Object(1),
};

describe('A queued argument', () => {
  describe('in any container', () => {
    const withGetter = (value) =>
      Object.defineProperty({}, 'got', { enumerable: true, get: () => value });
    const CONTAINERS = [
      ['[0]', (value) => [value]],
      ['[9000]', (value) => Object.assign([], { 9000: value })],
      ['.a', (value) => ({ a: value })],
      ['.got', withGetter],
      ['.cents', (value) => new Money(value)],
      ['.get(1)', (value) => new Map([[1, value]])],
      ['.values()[0]', (value) => new Set([value])],
    ];
    const nestings = fc.array(fc.constantFrom(...CONTAINERS), { maxLength: 4 });
    const nest = (nesting, value) => nesting.reduceRight((inner, [, wrap]) => wrap(inner), value);

    it('arrives equal', () => {
      const property = fc.property(nestings, anyArguments, (nesting, value) => {
        assert.deepStrictEqual(roundTrip(nest(nesting, value)), nest(nesting, value));
      });
      fc.assert(property, { seed: 7, numRuns: 400 });
    });

    for (const [what, make] of Object.entries(LOSSY)) {
      it(`is refused with its path for ${what}`, () => {
        const property = fc.property(nestings, (nesting) => {
          const path = `args[0]${nesting.map(([step]) => step).join('')}`;
          expect(() => write(nest(nesting, make()))).to.throw(TypeError, path);
        });
        fc.assert(property, { seed: 8, numRuns: 20 });
      });
    }
  });

  const VIEWS = {
    'a typed array': (buffer) => new Uint16Array(buffer, 2, 1),
    'a DataView': (buffer) => new DataView(buffer, 2, 2),
    'a Buffer': (buffer) => Buffer.from(buffer, 2, 2),
  };
  for (const [kind, viewOf] of Object.entries(VIEWS)) {
    for (const Memory of [ArrayBuffer, SharedArrayBuffer]) {
      it(`takes along only its own bytes as ${kind} of a ${Memory.name}`, () => {
        const [blank, secret] = [new Memory(64), new Memory(64)];
        new Uint8Array(secret).fill(7).fill(0, 2, 4);
        expect(write(viewOf(secret))).to.equal(write(viewOf(blank)));
      });
    }
  }

  it('has each getter read once', () => {
    const get = sinon.stub().returns(fail);
    get.onFirstCall().returns(1n);
    expect(roundTrip(Object.defineProperty({}, 'a', { enumerable: true, get }))).to.eql({ a: 1n });
  });

  it('may be a very long array that is nearly empty', () => {
    const array = Object.assign([], { 5: 'a', length: 2 ** 32 - 1 });
    const [back] = format.read(format.write([array], 'job', 100));
    expect([back.length, Object.entries(back)]).to.eql([2 ** 32 - 1, [['5', 'a']]]);
  });

  it('may be a date made under fake timers', () => {
    sinon.useFakeTimers({ now: 5, toFake: ['Date'] });
    expect(roundTrip(new Date()).getTime()).to.equal(5);
  });

  it('may be of another realm', () => {
    const source = '[new Map([[1, { a: Uint8Array.of(1) }]]), new Date(0), /a/g]';
    assert.deepStrictEqual(roundTrip(runInNewContext(source)), [
      new Map([[1, { a: Uint8Array.of(1) }]]),
      new Date(0),
      /a/g,
    ]);
  });

  it("may be an error of Node's", () => {
    const error = thrown(() => readFileSync(join(__dirname, 'missing')));
    expect(roundTrip(error)).to.include({ code: 'ENOENT', stack: error.stack });
  });

  it('leaves behind hidden methods and marks', () => {
    const marked = Object.defineProperties(
      { a: 1 },
      { method: { value: fail }, __ob__: { value: 1 }, [Symbol()]: { value: 1 } },
    );
    expect(roundTrip(marked)).to.eql({ a: 1 });
    expect(roundTrip(new Bus().on('a', fail)).listeners()).to.eql([]);
  });

  it("can't be of a listed class that keeps its state in a WeakMap", () => {
    const balances = new WeakMap();
    class Account {
      constructor() {
        balances.set(this, 1);
      }
    }
    expect(() => new Serializer([Account], true)).to.throw('outside its public fields');
  });
});
