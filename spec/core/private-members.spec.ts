import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { ArgumentFormat } from '../../lib/bullmq/arguments/argument-format';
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

/** Each class's body, whether the queue takes it, and whether equal and other values match. */
const CLASSES = {
  'a hidden field': [`${FIELD} reveal() { return this.#n; }`, false, [false, false]],
  'a field with a getter': [`${FIELD} get n() { return this.#n; }`, false, [true, false]],
  'a field with equals': [`${FIELD} equals(b) { return this.#n === b.#n; }`, false, [true, false]],
  'a field beside a public one': [
    `${PUBLIC} #all = []; add(a) { this.#all.push(a); }`,
    false,
    [true, false],
  ],
  'a field that is called': [
    '#f; constructor(n) { this.#f = () => n; } n() { return this.#f(); }',
    false,
    [false, false],
  ],
  'only a method': ['#one() { return 1; } one() { return this.#one(); }', false, [true, true]],
  'state in a WeakMap': ['constructor(n) { map.set(this, { n, m: 1 }); }', false, [false, false]],
  "lodash's get and set": [
    `${PUBLIC} at(a) { return _.get(this, a); } put(a, b) { _.set(this, a, b); }`,
    true,
    [true, false],
  ],
  'helpers that get its parameters': [
    'constructor(n) { assign(this, n); } put(n) { merge(this, n); }',
    true,
    [true, false],
  ],
};

const HELPERS = `const map = new WeakMap(), _ = globalThis.lodash;
  function assign(to, n) { to.n = n; }
  function merge(to, n) { to.n += n; }`;

describe('The queue and the matchers see the private members of a class', () => {
  for (const [kind, [body, isSent, verdicts]] of Object.entries(CLASSES)) {
    for (const [how, compile] of Object.entries(COMPILERS)) {
      it(`with ${kind}, ${how}`, () => {
        const realm = {};
        runInNewContext(compile(`${HELPERS} globalThis.Box = class Box { ${body} };`), realm);
        const { Box } = realm;
        const { same } = new Equality();
        expect([same(new Box(1), new Box(1)), same(new Box(1), new Box(2))]).to.eql(verdicts);

        const list = expect(() => new ArgumentFormat({ Box }, true));
        (isSent ? list.not : list).to.throw('has private members');
      });
    }
  }
});
