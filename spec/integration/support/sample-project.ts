import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/helpers';
import { fileOf } from '../../support/samples';
import { compile } from '../../support/types';
import { toolsOf } from './processes';

/** The time limit of specs that run npm, a compiler or a test runner. */
export const COMPILER_TIME_LIMIT = 10 * 60_000;

export const COMPILERS = {
  '5.9': join(toolsOf('compilers'), 'typescript5/bin/tsc'),
  '6': join(ROOT, 'node_modules/typescript/bin/tsc'),
  '7': join(toolsOf('compilers'), 'typescript7/bin/tsc'),
};

/** The links that give a consumer these packages from one node_modules folder. */
export const linksTo = (modules, ...names) =>
  Object.fromEntries(names.map((name) => [name, modules]));

export const QUEUE_LINKS = linksTo(
  join(ROOT, 'node_modules'),
  'bullmq',
  'ioredis',
  'devalue',
  '@types/node',
);

/** What a compiler prints for some samples and further files, in a consumer's folder. */
export function compileIn(folder, tsc, { samples = [], files = [], options = {} }) {
  for (const sample of samples) writeFileSync(join(folder, fileOf(sample, 'mts')), sample.code);
  const sampleFiles = samples.map((sample) => fileOf(sample, 'mts'));
  const compilerOptions = {
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    types: ['node'],
    target: 'es2022',
    lib: ['es2023', 'esnext.disposable'],
    module: 'node20',
    ...options,
  };
  const config = { compilerOptions, files: [...sampleFiles, ...files] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  return compile(tsc, folder);
}
