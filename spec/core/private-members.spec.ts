import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import sinon from 'sinon';
import ts from 'typescript';
import { Serializer } from '../../lib/bullmq/serializer/serializer';
import { Equality } from '../../lib/testing/equality/equality';

const byTypeScript = (source) => ts.transpile(source, { target: ts.ScriptTarget.ES2020 });
const byEsbuild = (source, options) => transformSync(source, { format: 'iife', ...options }).code;
const COMPILERS = {
  'as written': (source) => source,
  minified: (source) => byEsbuild(source, { minify: true }),
  'rewritten by TypeScript': byTypeScript,
  'rewritten by TypeScript, and minified': (source) =>
    byEsbuild(byTypeScript(source), { minify: true }),
  'rewritten by esbuild': (source) => byEsbuild(source, { target: 'es2020' }),
  'rewritten by esbuild, and minified': (source) =>
    byEsbuild(source, { target: 'es2020', minify: true }),
};

const FIELD = '#n; constructor(n) { this.#n = n; }';
const PUBLIC = 'constructor(n) { this.n = n; }';

/** Each class's body, what the queue does with it, and whether equal and other values match. */
const CLASSES = {
  'a hidden field': [`${FIELD} reveal() { return this.#n; }`, 'refuses', [false, false]],
  'a field with a getter': [`${FIELD} get n() { return this.#n; }`, 'refuses', [true, false]],
  'a field with equals': [
    `${FIELD} equals(b) { return this.#n === b.#n; }`,
    'refuses',
    [true, false],
  ],
  'a field beside a public one': [
    `${PUBLIC} #all = []; add(a) { this.#all.push(a); }`,
    'refuses',
    [true, false],
  ],
  'a field that is called': [
    '#f; constructor(n) { this.#f = () => n; } n() { return this.#f(); }',
    'refuses',
    [false, false],
  ],
  'only a method': ['#one() { return 1; } one() { return this.#one(); }', 'refuses', [true, true]],
  'state in a WeakMap': [
    'constructor(n) { map.set(this, { n, m: 1 }); }',
    'refuses',
    [false, false],
  ],
  'a WeakMap that it only reads': [
    `${PUBLIC} seen() { return map.get(this); }`,
    'warns',
    [true, false],
  ],
  'a cache in a WeakMap': [
    `${PUBLIC} get text() { if (!map.has(this)) map.set(this, String(this.n)); return map.get(this); }`,
    'warns',
    [true, false],
  ],
  "lodash's get and set": [
    `${PUBLIC} at(a) { return _.get(this, a); } put(a, b) { _.set(this, a, b); }`,
    'takes',
    [true, false],
  ],
  'helpers that get its parameters': [
    'constructor(n) { assign(this, n); } put(n) { merge(this, n); }',
    'takes',
    [true, false],
  ],
};

const HELPERS = `const map = new WeakMap(), _ = globalThis.lodash;
  function assign(to, n) { to.n = n; }
  function merge(to, n) { to.n += n; }`;

/** Once a compiler's helpers are minified, only a guess is left, which must not refuse a class. */
function isOnlyGuessed(kind, how) {
  if (kind === 'only a method') return /rewritten.*minified/.test(how);
  return kind.includes('field') && how === 'rewritten by esbuild, and minified';
}

let serial = 0;

/** What the queue does when the class is listed in `types`. */
function listInTypes(type) {
  const warn = sinon.stub(console, 'warn');
  // Each warning comes once in a process, so each class needs a name of its own.
  Object.defineProperty(type, 'name', { value: `Box${serial++}` });
  try {
    new Serializer([type], true);
  } catch (error) {
    expect(error.message).to.contain('has private members');
    return 'refuses';
  }
  return warn.called ? 'warns' : 'takes';
}

for (const [kind, [body, reaction, verdicts]] of Object.entries(CLASSES)) {
  for (const [how, compile] of Object.entries(COMPILERS)) {
    describe(`A class with ${kind}, ${how},`, () => {
      const realm = {};
      before(() => {
        runInNewContext(compile(`${HELPERS} globalThis.Box = class Box { ${body} };`), realm);
      });

      it('is compared by what it shows', () => {
        const { Box } = realm;
        const { same } = new Equality();
        expect([same(new Box(1), new Box(1)), same(new Box(1), new Box(2))]).to.eql(verdicts);
      });

      const expected = isOnlyGuessed(kind, how) ? 'warns' : reaction;
      it(`is one that the queue ${expected === 'warns' ? 'takes with a warning' : expected}`, () => {
        expect(listInTypes(realm.Box)).to.equal(expected);
      });
    });
  }
}
