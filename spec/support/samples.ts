import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from './helpers';

/** The pages of the manual in a checkout or an installed package, from its root. */
export function pagesIn(root) {
  const names = readdirSync(join(root, 'docs'), { recursive: true });
  const pages = names.filter((name) => name.endsWith('.md')).sort();
  return ['README.md', ...pages.map((name) => `docs/${name}`)];
}

export const PAGES = pagesIn(ROOT);

/**
 * The TypeScript samples of the manual, and those that match other libraries. A fence marked
 * `ts step` goes on from its page's first sample. Any other mark, such as `ts redis`, says what the
 * sample needs, and an integration spec runs it. A fence marked `ts tutorial` is a file of the
 * project that spec/integration/support/tutorial.ts builds.
 */
export const samples = [...PAGES, 'spec/other-libraries.md'].flatMap((page) => {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const fences = [...text.matchAll(/^```ts( step)? ?(\w*)\n(.*?)^```/gms)];
  return fences.map(({ 1: isStep, 2: needs, 3: code, index }) => ({
    name: `${page}:${text.slice(0, index).split('\n').length}`,
    needs,
    code: isStep ? fences[0][3] + code : code,
  }));
});

/** A name for the sample's file. */
export const fileOf = ({ name }, extension) => `${name.replace(/\W/g, '-')}.${extension}`;

/** The lines of the sample's `// =>` comments. */
export const expectedOutput = ({ code }) =>
  [...code.matchAll(/\/\/ => (.*\n)/g)].map(([, line]) => line).join('');

/** Runs a sample in a process of its own. It must print what it says, and nothing else. */
export function runSample({ code }, env = {}, cwd = ROOT) {
  const input = ts.transpile(code, { target: 'es2022', module: 'esnext' });
  const options = {
    input,
    cwd,
    encoding: 'utf8',
    timeout: 30_000,
    // Loading extra certificates would take a third of each sample's time.
    env: { ...process.env, FORCE_COLOR: '0', NODE_EXTRA_CA_CERTS: undefined, ...env },
  };
  const { stdout, stderr, status } = spawnSync(
    process.execPath,
    ['--expose-gc', '--input-type=module'],
    options,
  );
  expect({ stdout, status }, stderr).to.eql({
    stdout: expectedOutput({ code }),
    status: 0,
  });
}

/** The sample that exports a constant of that name. */
export const sampleExporting = (name) =>
  samples.find(({ code }) => code.includes(`export const ${name} =`));
