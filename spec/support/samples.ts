import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from './helpers';

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
];

/**
 * The TypeScript samples of the README and the docs. A fence marked `ts continued` goes on from the
 * sample before it. Any other mark, such as `ts redis`, says what the sample needs.
 */
export const samples = PAGES.flatMap((page) => {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const found = [];
  for (const { 1: mark, 2: code, index } of text.matchAll(/^```ts ?(\w*)\n(.*?)^```/gms)) {
    const name = `${page}:${text.slice(0, index).split('\n').length}`;
    if (mark === 'continued') found.at(-1).code += code;
    else found.push({ name, needs: mark, code });
  }
  return found;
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
