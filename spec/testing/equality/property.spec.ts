import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { Bus } from '../../../lib';
import { matchers } from '../../../lib/jest';
import { OPAQUE, OPEN, Poll, SHOWN } from './values';

// A value is made from a recipe, so that a pair can be equal, or differ in one small place.

const PRIMITIVES = [undefined, null, true, 1, NaN, '', '1', 1n, Symbol.iterator, Math.abs];
const KEY = Symbol('key');

class Vote extends Poll {}
class Ledger extends Map {}
class List extends Array {}

const CONTAINERS = {
  array: (a, b) => [a, b],
  'array with a property': (a, b) => Object.assign([a], { b }),
  'subclass of Array': (a, b) => List.of(a, b),
  object: (a, b) => ({ a, b }),
  'object in another order': (a, b) => ({ b, a }),
  'object with a symbol': (a, b) => ({ a, [KEY]: b }),
  'object with a getter': (a, b) => ({
    a,
    get b() {
      return b;
    },
  }),
  instance: (a, b) => new Poll([a, b]),
  "subclass's instance": (a, b) => new Vote([a, b]),
  set: (a, b) => new Set([a, b]),
  'set in another order': (a, b) => new Set([b, a]),
  map: (a, b) => new Map([[a, b]]),
  'subclass of Map': (a, b) => new Ledger([[a, b]]),
  'error with fields': (a, b) => Object.assign(new Error('e'), { a, b }),
  'date with fields': (a, b) => Object.assign(new Date(0), { a, b }),
};

/**
 * The differences from `isDeepStrictEqual` that docs/reference/comparing-arguments.md lists.
 * Each makes an actual and an expected value that match here though they don't there.
 */
const LENIENCIES = {
  'a plain object for an instance': (a) => [new Poll(a), { id: a }],
  'a plain object for one without a prototype': (a) => [
    Object.assign(Object.create(null), { a }),
    { a },
  ],
  'the two zeros': () => [0, -0],
};

function recipes(makers) {
  const leaf = fc.oneof(
    fc.constantFrom(...PRIMITIVES).map((primitive) => ({ primitive })),
    fc.record({ kind: fc.constantFrom(...Object.keys(makers)), n: fc.nat(2) }),
  );
  const { recipe } = fc.letrec((tie) => ({
    recipe: fc.oneof({ maxDepth: 3 }, leaf, tie('branch'), tie('branch')),
    branch: fc.record({
      container: fc.constantFrom(...Object.keys(CONTAINERS)),
      parts: fc.tuple(tie('recipe'), tie('recipe')),
    }),
  }));
  return recipe;
}

const MAKERS = { ...OPEN, ...SHOWN, ...OPAQUE };

function make(recipe) {
  if ('primitive' in recipe) return recipe.primitive;
  if (recipe.container) return CONTAINERS[recipe.container](...recipe.parts.map(make));
  return MAKERS[recipe.kind](recipe.n);
}

/** The recipe with the part at the path changed: in its own choice, if the other is of its sort. */
function vary(recipe, [step, ...path], other) {
  if (recipe.container && step !== undefined) {
    return { ...recipe, parts: recipe.parts.with(step, vary(recipe.parts[step], path, other)) };
  }
  if (recipe.container && other.container) return { ...recipe, container: other.container };
  if (recipe.kind && other.container) return { ...recipe, n: recipe.n + 1 };
  return other;
}

function pairs(makers) {
  const change = fc.tuple(fc.array(fc.nat(1), { maxLength: 4 }), recipes(makers));
  return fc
    .tuple(recipes(makers), fc.option(change, { freq: 3 }))
    .map(([recipe, changed]) => [recipe, changed ? vary(recipe, ...changed) : recipe]);
}

const isOpaque = (recipe) => recipe.kind in OPAQUE || (recipe.parts?.some(isOpaque) ?? false);

/** The same recipe with each value that hides its state replaced by an open one. */
function opened(recipe) {
  if (recipe.container) return { ...recipe, parts: recipe.parts.map(opened) };
  return recipe.kind in SHOWN ? { primitive: [recipe.kind, recipe.n] } : recipe;
}

const bus = new Bus();
const matches = (actual, expected) =>
  matchers.toBroadcast(() => void bus.broadcast('a', actual), { event: 'a', args: [expected] })
    .pass;

/** Checks the property, and that the pairs were a fair mix of equal and different ones. */
function checkAgainst(arbitrary, verdictFor) {
  const counts = { true: 0, false: 0 };
  const property = fc.property(arbitrary, ([one, other]) => {
    const verdict = verdictFor(one, other);
    counts[verdict]++;
    return matches(make(one), make(other)) === verdict;
  });
  fc.assert(property, { seed: 20261220, numRuns: 1500 });
  expect(Math.min(counts.true, counts.false)).to.be.above(100);
}

describe('Argument matching, beside util.isDeepStrictEqual,', () => {
  it('agrees on values that hide nothing', () => {
    checkAgainst(pairs(OPEN), (one, other) => isDeepStrictEqual(make(one), make(other)));
  });

  it('agrees on what hidden state shows, and takes nothing opaque for equal', () => {
    checkAgainst(pairs(MAKERS), (one, other) => {
      if (isOpaque(one) || isOpaque(other)) return false;
      return isDeepStrictEqual(make(opened(one)), make(opened(other)));
    });
  });

  for (const [leniency, makePair] of Object.entries(LENIENCIES)) {
    it(`differs in taking ${leniency}, in any container`, () => {
      const containers = fc.constantFrom(CONTAINERS.array, CONTAINERS.object, CONTAINERS.instance);
      const property = fc.property(recipes(OPEN), containers, (recipe, contain) => {
        const [actual, expected] = makePair(make(recipe)).map((value) => contain(value, 1));
        return matches(actual, expected) && !isDeepStrictEqual(actual, expected);
      });
      fc.assert(property, { seed: 20261220, numRuns: 100 });
    });
  }
});
