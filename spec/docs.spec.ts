import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from './support/helpers';
import { fileOf, PAGES, runSample, samples } from './support/samples';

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

// Such a sample would change the types of all the others.
const augments = ({ code }) => code.includes('declare module');

// The integration specs compile these, with the libraries that they import.
const needsTools = ({ needs }) => !['', 'redis'].includes(needs);

describe('The docs', () => {
  it('have samples that compile', () => {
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
    const broken = PAGES.flatMap((page) =>
      [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\(([\w/.-]*)(?:#([\w-]+))?\)/g)]
        .filter(([, path, anchor]) => {
          const file = join(ROOT, path ? join(dirname(page), path) : page);
          return (
            !existsSync(file) ||
            (anchor &&
              !new RegExp(`^#+ ${anchor.replaceAll('-', ' ')}$`, 'im').test(
                readFileSync(file, 'utf8'),
              ))
          );
        })
        .map(([link]) => `${page}: ${link}`),
    );
    expect(broken).to.eql([]);
  });
});
