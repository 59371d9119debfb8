import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../../support/helpers';
import { expectedOutput, fileOf, samples } from '../../support/samples';
import { consumer } from '../support/consumer';
import { run, toolsOf } from '../support/processes';
import { compileIn, COMPILERS, linksTo, QUEUE_LINKS } from '../support/sample-project';
import { useRedisQueue } from '../support/suites';

const MODULES = join(ROOT, 'node_modules');
const NEST = [
  '@nestjs/core',
  '@nestjs/common',
  '@nestjs/testing',
  '@nestjs/platform-express',
  'nestjs-cls',
];
const TEST_TOOLS = ['chai', 'sinon', '@types/chai', '@types/sinon', '@types/mocha'];
const AS_NEST_DOES = { experimentalDecorators: true, emitDecoratorMetadata: true };

for (const major of [11, 12]) {
  describe(`The packed package, on Nest ${major},`, () => {
    const queues = useRedisQueue();
    const ownSamples = samples.filter(({ needs }) => needs === 'nestjs');
    let folder;
    before(() => {
      const nest = linksTo(toolsOf(`nest${major}`), ...NEST);
      folder = consumer({ links: { ...QUEUE_LINKS, ...nest, ...linksTo(MODULES, ...TEST_TOOLS) } });
      cpSync(join(__dirname, '../fixtures/nestjs'), folder, { recursive: true });
    });
    const env = () => ({ ...process.env, REDIS_URL: queues.redis.url, FORCE_COLOR: '0' });

    function build(input) {
      const options = { ...AS_NEST_DOES, noEmit: false, types: ['node', 'mocha'] };
      expect(compileIn(folder, COMPILERS[6], { ...input, options })).to.equal('');
    }

    it('passes the specs of real applications', () => {
      build({ files: ['application.mts'] });
      const args = ['--no-config', '--timeout', '30000', 'application.mjs'];
      const output = run(join(MODULES, '.bin/mocha'), args, { cwd: folder, env: env() });
      expect(output).to.match(/\b[5-9]\d passing/);
    });

    for (const sample of ownSamples) {
      it(`runs the sample at ${sample.name}`, () => {
        build({ samples: [sample] });
        const output = run(process.execPath, [fileOf(sample, 'mjs')], { cwd: folder, env: env() });
        expect(output).to.equal(expectedOutput(sample));
      });
    }

    for (const [version, tsc] of Object.entries(COMPILERS)) {
      for (const [kind, options] of Object.entries({ legacy: AS_NEST_DOES, standard: {} })) {
        it(`has listeners checked on TypeScript ${version}, with ${kind} decorators`, () => {
          expect(compileIn(folder, tsc, { files: ['types.mts'], options })).to.equal('');
        });
      }
    }
  });
}
