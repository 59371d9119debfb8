import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from './support/helpers';
import { brokenLinksIn, linksIn } from './support/links';
import { fileOf, PAGES, runSample, samples } from './support/samples';
import { allowTimeToCompile } from './support/types';

/** By name, so that the programs share their libraries. */
const parsed = new Map();

/** The compiler's errors for some samples, taken as one program. */
function compile(some) {
  const files = new Map(some.map((sample) => [join(ROOT, fileOf(sample, 'mts')), sample.code]));
  const options = {
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    lib: ['lib.es2022.d.ts'],
    types: ['node'],
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node20,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(name) ?? ts.sys.readFile(name);
  const parse = host.getSourceFile;
  host.getSourceFile = (name, ...rest) => {
    if (!parsed.has(name)) parsed.set(name, parse(name, ...rest));
    return parsed.get(name);
  };
  const program = ts.createProgram([...files.keys()], options, host);
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
}

/** The names that an entry's declarations export, types too. */
function exportsOf(path) {
  const file = join(ROOT, path);
  const program = ts.createProgram([file], { noResolve: true, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(file));
  return checker.getExportsOfModule(module).map(({ name }) => name);
}

// Such a sample would change the types of all the others.
const augments = ({ code }) => code.includes('declare module');

// The integration specs compile these, with the libraries that they import.
const needsTools = ({ needs }) => !['', 'redis'].includes(needs);

describe('The docs', () => {
  it('have samples that compile', function () {
    allowTimeToCompile(this);
    expect(samples).to.have.length.above(30);
    expect(compile(samples.filter((sample) => !augments(sample) && !needsTools(sample)))).to.equal(
      '',
    );
  });

  for (const sample of samples.filter(augments))
    it(`have a sample at ${sample.name} that compiles alone`, () =>
      expect(compile([sample])).to.equal(''));

  for (const sample of samples.filter(({ needs }) => !needs))
    it(`have a sample at ${sample.name} that prints what it says`, () => runSample(sample));

  it('have links that lead somewhere', () => {
    expect(brokenLinksIn(ROOT)).to.eql([]);
  });

  it('are all linked from the contents', () => {
    const contents = 'docs/README.md';
    const links = linksIn(ROOT).filter(({ name }) => name.startsWith(contents));
    const linked = [contents, ...links.map(({ target }) => target)];
    expect(PAGES.filter((page) => !linked.includes(page))).to.eql([]);
  });

  describe('have an index with', () => {
    const sections = readFileSync(join(ROOT, 'docs/reference/exports.md'), 'utf8').split(/^## /m);
    const namesUnder = (heading) => {
      const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
      return [...section.matchAll(/`(\w+)`/g)].map(([, name]) => name);
    };
    const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const entries = Object.entries(exports)
      .filter(([, { types }]) => types)
      .map(([path, { types }]) => ({ entry: join('earshot', path), names: exportsOf(types) }));

    for (const { entry, names } of entries) {
      it(`exactly the exports of ${entry}`, () => {
        expect(namesUnder(entry)).to.have.members(names);
      });
    }

    it('every error class', () => {
      const errors = entries.flatMap(({ names }) => names.filter((name) => name.endsWith('Error')));
      expect(namesUnder('Error classes')).to.include.members(errors).and.include('ReleaseError');
    });
  });
});
