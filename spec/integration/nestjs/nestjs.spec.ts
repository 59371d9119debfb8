import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { ROOT } from '../../support/helpers';
import { expectedOutput, fileOf, sampleExporting, samples } from '../../support/samples';
import { consumer } from '../support/consumer';
import { bundlePrismaClient, DATABASE_TOOLS } from '../support/libraries';
import { run, toolsOf } from '../support/processes';
import {
  compileIn,
  COMPILER_TIME_LIMIT,
  COMPILERS,
  linksTo,
  QUEUE_LINKS,
} from '../support/sample-project';
import { useDatabases, useRedisQueue } from '../support/suites';

const MODULES = join(ROOT, 'node_modules');
const CORE = ['@nestjs/core', '@nestjs/common'];
const NEST = [
  ...CORE,
  ...[
    'testing',
    'platform-express',
    'platform-fastify',
    'microservices',
    'bullmq',
    'typeorm',
    'graphql',
    'apollo',
  ].map((name) => `@nestjs/${name}`),
  ...['', '-adapter-typeorm', '-adapter-drizzle-orm'].map(
    (name) => `@nestjs-cls/transactional${name}`,
  ),
  ...['nestjs-cls', 'typeorm', 'drizzle-orm', 'rxjs'],
];
/** The specs in consumer/, which are compiled and run in a project that has the packed package. */
const SUITES = [
  'application',
  'internals',
  'lifecycle',
  'providers',
  'queue',
  'requests',
  'transactions',
  'processes',
  'workers',
].map((name) => `${name}.spec`);
const TEST_TOOLS = ['chai', 'sinon', '@types/chai', '@types/sinon', '@types/mocha'];
const AS_NEST_DOES = { experimentalDecorators: true, emitDecoratorMetadata: true };
const MINIFIED = {
  bundle: true,
  minify: true,
  platform: 'node',
  logLevel: 'error',
  // Nest loads these only if they are used.
  external: ['@nestjs/websockets', '@nestjs/microservices', '@nestjs/platform-*', 'class-*'],
};
const WAYS_TO_COMPILE = {
  'legacy decorators': AS_NEST_DOES,
  'standard decorators': {},
  'strictNullChecks off': { ...AS_NEST_DOES, strict: false },
};

for (const major of [10, 11, 12]) {
  describe(`The packed package, on Nest ${major},`, function () {
    this.timeout(COMPILER_TIME_LIMIT);
    const queues = useRedisQueue();
    const servers = useDatabases('postgres');
    const ownSamples = samples.filter(({ needs }) => needs === 'nestjs');
    const tools = toolsOf(`nest${major}`);
    let folder;
    before(() => {
      const nest = linksTo(tools, ...NEST);
      const prisma = linksTo(
        DATABASE_TOOLS,
        '@prisma/adapter-pg',
        '@nestjs-cls/transactional-adapter-prisma',
      );
      folder = consumer({
        links: { ...QUEUE_LINKS, ...nest, ...prisma, ...linksTo(MODULES, ...TEST_TOOLS) },
      });
      cpSync(join(__dirname, 'consumer'), folder, { recursive: true });
      symlinkSync(bundlePrismaClient('postgres'), join(folder, 'prisma-client.cjs'));
      writeFileSync(join(folder, 'cls-key.ts'), sampleExporting('clsKey').code);
      const files = [...SUITES, 'shop-process', 'hand-written', 'minified'].map(
        (name) => `${name}.mts`,
      );
      build({ files, samples: ownSamples });
    });
    const env = () => ({
      ...process.env,
      REDIS_URL: queues.redis.url,
      POSTGRES_URL: servers.postgres.url,
      NEST_MAJOR: String(major),
      FORCE_COLOR: '0',
    });

    function build(input) {
      const options = { ...AS_NEST_DOES, noEmit: false, types: ['node', 'mocha'] };
      expect(compileIn(folder, COMPILERS[6], { ...input, options })).to.equal('');
    }

    // Mocha lets a process live on, so a connection that is left open fails these too.
    for (const suite of SUITES) {
      it(`passes the specs in ${suite}.mts`, () => {
        const args = ['--no-config', '--fail-zero', '--timeout', '90000', `${suite}.mjs`];
        const output = run(join(MODULES, '.bin/mocha'), args, { cwd: folder, env: env() });
        expect(output).to.contain(' passing');
      });
    }

    it('keeps a provider working that makes its own queue', () => {
      const output = run(process.execPath, ['hand-written.mjs'], { cwd: folder, env: env() });
      // Nest 10 destroys the imported module before the provider that waits for the job.
      const lines = ['Welcome, Ada\n', 'SMTP closed\n'];
      expect(output).to.equal((major === 10 ? lines.reverse() : lines).join(''));
    });

    it('follows NotSupported in a minified build', () => {
      const outfile = join(folder, 'minified.bundle.cjs');
      const entryPoints = [join(folder, 'minified.mjs')];
      buildSync({ ...MINIFIED, entryPoints, outfile });
      expect(run(process.execPath, [outfile], { cwd: folder })).to.equal('Heard 2\n');
    });

    describe('with only forRoot(), and no other library,', () => {
      const [sample] = ownSamples.filter(({ code }) => code.includes('EarshotModule.forRoot()'));
      let bare;
      before(() => {
        bare = consumer({
          links: { ...linksTo(tools, ...CORE), ...linksTo(MODULES, '@types/node') },
        });
        compileIn(bare, COMPILERS[6], {
          samples: [sample],
          options: { ...AS_NEST_DOES, noEmit: false },
        });
      });

      it('runs', () => {
        const output = run(process.execPath, [fileOf(sample, 'mjs')], { cwd: bare });
        expect(output).to.equal(expectedOutput(sample));
      });

      it('compiles without skipLibCheck', () => {
        const input = { samples: [{ name: 'only', code: "export * from 'earshot/nestjs';" }] };
        expect(
          compileIn(bare, COMPILERS[6], { ...input, options: { skipLibCheck: false } }),
        ).to.equal('');
      });

      it('is bundled', () => {
        const { errors, warnings } = buildSync({
          entryPoints: [join(bare, fileOf(sample, 'mjs'))],
          bundle: true,
          platform: 'node',
          format: 'esm',
          external: CORE,
          write: false,
          logLevel: 'error',
        });
        // What esbuild only warns of, such as a package that it can't find, fails a webpack build.
        expect([errors, warnings]).to.eql([[], []]);
      });
    });

    for (const sample of ownSamples) {
      it(`runs the sample at ${sample.name}`, () => {
        const output = run(process.execPath, [fileOf(sample, 'mjs')], { cwd: folder, env: env() });
        expect(output).to.equal(expectedOutput(sample));
      });
    }

    for (const [version, tsc] of Object.entries(COMPILERS)) {
      for (const [kind, options] of Object.entries(WAYS_TO_COMPILE)) {
        it(`has listeners checked on TypeScript ${version}, with ${kind}`, () => {
          expect(
            compileIn(folder, tsc, {
              files: ['types.mts'],
              options: { ...options, declaration: true },
            }),
          ).to.equal('');
        });
      }
    }
  });
}
