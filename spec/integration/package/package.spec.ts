import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { specifyEditor } from '../../support/editor';
import { ROOT } from '../../support/helpers';
import { brokenLinksIn } from '../../support/links';
import { PAGES, pagesIn } from '../../support/samples';
import { specifyTypes } from '../../support/types';
import { consumer, installBeside, tarball } from '../support/consumer';
import { run, temporaryFolder, TOOLS, toolsOf } from '../support/processes';
import { COMPILER_TIME_LIMIT, COMPILERS } from '../support/sample-project';

const MODULES = join(ROOT, 'node_modules');
const EXPORTS = {
  earshot:
    'BackgroundBroadcaster Bus LoggerBroadcaster Publisher ReleaseError STOP UnknownEventError configure deferred drain globalListeners inline muted withListeners',
  'earshot/testing':
    'assertBroadcast assertNoBroadcast checkpoint fakeAsync inlineAsync record reset startRecording stubPublisher withoutGlobalListeners',
  'earshot/chai': 'earshotChai',
  'earshot/jest': 'matchers',
  'earshot/bullmq': 'EnqueueError QueueBroadcaster currentJob startWorker',
  'earshot/hooks':
    'all allAsync around bubble bubbleAsync collect collectAsync filter filterAsync first firstAsync',
  'earshot/listeners': 'OutcomeError compose lax listen outcome stream strict waitFor',
  'earshot/use-case': 'OutcomeError UseCase forwardTo',
  'earshot/outbox': 'Outbox fromDrizzle fromKnex fromKysely fromPg fromSequelize fromTypeOrm',
  'earshot/diagnostics': 'diagram explain instrument',
  'earshot/context': 'carryContext',
  'earshot/opentelemetry': 'traceListeners',
  'earshot/nestjs': 'EarshotModule EarshotWorkers ListensTo Queued withEarshot',
};

describe('The packed package', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let bare, equipped;
  const node = (cwd, ...args) => run(process.execPath, args, { cwd }).trim();
  before(() => {
    bare = consumer();
    const fromTools = ['vitest', 'typeorm', 'sql.js', '@types/jest', '@jest/globals', 'expect'].map(
      (name) => [name, TOOLS],
    );
    const fromProject = ['chai', 'bullmq', '@types/chai', '@types/node'].map((name) => [
      name,
      MODULES,
    ]);
    equipped = consumer({ links: Object.fromEntries([...fromTools, ...fromProject]) });
  });

  it('installs alone, and gives import and require one instance of exactly its API', () => {
    expect(readdirSync(join(bare, 'node_modules')).filter((name) => !name.startsWith('.'))).to.eql([
      'earshot',
    ]);
    expect(JSON.parse(node(bare, 'instance.mjs'))).to.eql(EXPORTS);
  });

  it('holds the whole manual, with links that lead somewhere', () => {
    const installed = join(bare, 'node_modules/earshot');
    expect([pagesIn(installed), brokenLinksIn(installed)]).to.eql([PAGES, []]);
  });

  it('names the lowest TypeScript that it is tested on', () => {
    const readme = readFileSync(join(bare, 'node_modules/earshot/README.md'), 'utf8');
    const versions = Object.values(COMPILERS).map(
      (tsc) => /\d+\.\d+/.exec(node(bare, tsc, '-v'))[0],
    );
    const [lowest] = versions.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
    expect(readme.replaceAll('\n', ' ')).to.contain(`TypeScript ${lowest} or later`);
  });

  it('installs from a git URL', () => {
    const repository = temporaryFolder();
    const files = run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
      cwd: ROOT,
    })
      .split('\0')
      .filter(Boolean);
    for (const file of files) cpSync(join(ROOT, file), join(repository, file));
    for (const command of [
      'init',
      'add .',
      '-c user.name=spec -c user.email=spec@example.com commit -m spec',
    ])
      run('git', command.split(' '), { cwd: repository });
    expect(
      JSON.parse(node(consumer({ source: `git+file://${repository}` }), 'instance.mjs')),
    ).to.eql(EXPORTS);
  });

  it('passes publint and @arethetypeswrong/cli', () => {
    expect(
      run(join(TOOLS, '.bin/publint'), ['run', '--strict', '--level', 'warning', tarball()]),
    ).to.contain('All good');
    expect(run(join(TOOLS, '.bin/attw'), [tarball()])).to.contain('No problems found');
  });

  it('keeps the main entry within 21 KB, minified and gzipped', () => {
    const { outputFiles } = buildSync({
      stdin: { contents: "export * from 'earshot'", resolveDir: bare },
      bundle: true,
      minify: true,
      format: 'esm',
      write: false,
    });
    expect(gzipSync(outputFiles[0].contents, { level: 9 }).length).to.be.within(1000, 21 * 1024);
  });

  describe('has source maps, under which', () => {
    const traced = () => JSON.parse(node(bare, '--enable-source-maps', 'source-maps.cjs'));

    it('a stack names the line of the source that it ships', () => {
      const [, file, line] = /\((\S+lib.core.dispatch.broadcast\.ts):(\d+)/.exec(traced().stack);
      expect(readFileSync(file, 'utf8').split('\n')[line - 1]).to.contain('deliverFn(');
    });

    it("a recording still names the user's line", () => {
      expect(traced().source).to.match(/source-maps\.cjs:6$/);
    });
  });

  it('has an async hook on only while a block is open', () => {
    expect(
      JSON.parse(run(join(TOOLS, 'node20/bin/node'), ['async-hooks.cjs'], { cwd: bare })),
    ).to.eql([false, true, false]);
  });

  it('switches that hook off once a failed block has no leftover work', () => {
    const output = run(join(TOOLS, 'node20/bin/node'), ['--expose-gc', 'lingering.cjs'], {
      cwd: bare,
    });
    expect(JSON.parse(output)).to.eql([true, false]);
  });

  it('says which optional peers to install', () => {
    const script =
      "try { new (require('earshot/bullmq').QueueBroadcaster)({ connection: {}, listeners: { a: {} } }) } catch (e) { console.log(e.message) }";
    expect(node(bare, '-e', script)).to.contain('npm install bullmq ioredis devalue');
    expect(node(equipped, '-e', script)).to.contain('npm install ioredis devalue');
  });

  for (const [peer, use] of Object.entries({
    '@nestjs/core': "require('earshot/nestjs').EarshotModule.forRoot()",
    '@opentelemetry/api': "require('earshot/opentelemetry').traceListeners()",
  })) {
    it(`says to install ${peer}`, () => {
      const script = `try { ${use} } catch (e) { console.log(e.message) }`;
      expect(node(bare, '-e', script)).to.contain(`npm install ${peer}`);
    });

    for (const version of ['0.0.1', '99.0.0', '13.0.0-beta.1']) {
      it(`installs beside ${peer} ${version}`, () => {
        const cwd = installBeside(peer, version);
        expect(node(cwd, '-p', `require('${peer}/package.json').version`)).to.equal(version);
      });
    }
  }

  it('has matchers that pass and fail under Jest', () => {
    expect(
      JSON.parse(node(equipped, join(TOOLS, 'jest/bin/jest.js'), '--json', 'jest.test.js')),
    ).to.include({ success: true, numPassedTests: 3 });
  });

  it("runs background listeners though it was loaded under Jest's fake timers", () => {
    const config = JSON.stringify({ fakeTimers: { enableGlobally: true } });
    const args = ['--json', '--config', config, 'fake-timers.test.js'];
    const output = node(equipped, join(TOOLS, 'jest/bin/jest.js'), ...args);
    expect(JSON.parse(output)).to.include({ success: true, numPassedTests: 2 });
  });

  for (const [name, install] of Object.entries({
    sinon: `require(${JSON.stringify(join(MODULES, 'sinon'))}).useFakeTimers()`,
    'node:test': "require('node:test').mock.timers.enable()",
  })) {
    it(`runs background listeners though it was loaded under the fake timers of ${name}`, () => {
      const script = `${install};
        const { Bus, drain } = require('earshot');
        new Bus().on('a', () => fs.writeSync(1, 'heard'), { async: true }).broadcast('a');
        drain().then(() => fs.writeSync(1, ', drained'));`;
      expect(node(bare, '-e', script)).to.equal('heard, drained');
    });
  }

  it('has matchers that pass and fail under Vitest', () => {
    const output = node(
      equipped,
      join(TOOLS, 'vitest/vitest.mjs'),
      'run',
      '--reporter=json',
      'vitest.test.mjs',
    );
    expect(JSON.parse(output)).to.include({ success: true, numPassedTests: 2 });
  });

  it('mixes into a TypeORM entity without touching what is saved', () => {
    const expected = {
      heard: [1],
      json: { id: 1, title: 'HELLO' },
      rows: [{ id: 1, title: 'HELLO' }],
    };
    expect(
      node(equipped, 'typeorm.cjs')
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).to.eql([expected, expected]);
  });

  // TypeScript 7 has no language service to call from JavaScript.
  describe('has types with which, in an editor on TypeScript 5.9,', () =>
    specifyEditor(require(join(toolsOf('compilers'), 'typescript5')), () => bare));

  for (const [version, tsc] of Object.entries(COMPILERS)) {
    describe(`has types that, on TypeScript ${version},`, () => {
      before(() => cpSync(join(ROOT, 'spec/types'), join(bare, 'type-specs'), { recursive: true }));
      specifyTypes(
        tsc,
        () => join(bare, 'type-specs'),
        () => ['--noEmit', 'false', '--outDir', temporaryFolder()],
      );

      it('extend those of chai, Jest and Vitest, and fit those of BullMQ', () => {
        for (const [file, types] of Object.entries({
          'chai.mts': 'node',
          'jest.ts': 'jest',
          'jest-globals.ts': 'node',
          'vitest.mts': 'node',
          'bullmq.ts': 'node',
        })) {
          const flags = `--noEmit --declaration --strict --skipLibCheck --module node20 --target es2022 --types ${types} types/${file}`;
          expect(node(equipped, tsc, ...flags.split(' '))).to.equal('');
        }
      });
    });
  }
});
