import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { ROOT, sleep } from '../../support/helpers';
import { samples } from '../../support/samples';
import { compile } from '../../support/types';
import { consumer } from '../support/consumer';
import { run, TOOLS, toolsOf } from '../support/processes';
import { COMPILER_TIME_LIMIT, linksTo } from '../support/sample-project';
import { useDatabases } from '../support/suites';

/** Nest 12 is made of ES modules, which Jest can require only from Node 24.9 on. */
const NODES = { 11: process.execPath, 12: join(TOOLS, 'node24/bin/node') };

/** Prints the files that `nest new` writes, by path. */
const NEST_NEW = `
  const { SchematicTestRunner } = require('@angular-devkit/schematics/testing');
  const runner = new SchematicTestRunner('nest', './@nestjs/schematics/dist/collection.json');
  runner.runSchematic('application', { name: 'shop', type: 'cjs', strict: true }).then((tree) => {
    const files = tree.files.map((path) => [path.replace('/shop/', ''), tree.readContent(path)]);
    console.log(JSON.stringify(Object.fromEntries(files)));
  });`;

function newProject(tools) {
  const packages = readdirSync(tools).filter((name) => !name.startsWith('.'));
  const devalue = linksTo(join(ROOT, 'node_modules'), 'devalue');
  const folder = consumer({ links: { ...linksTo(tools, ...packages), ...devalue } });
  const generated = JSON.parse(run(process.execPath, ['-e', NEST_NEW], { cwd: tools }));
  const ofDocs = samples
    .filter(({ needs }) => needs === 'project')
    .map(({ code }) => [/src\S+/.exec(code)[0], code]);
  for (const [path, text] of [...Object.entries(generated), ...ofDocs]) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

describe("The docs' Nest application and tests, in a project of nest new,", function () {
  this.timeout(COMPILER_TIME_LIMIT);
  const servers = useDatabases('postgres');

  for (const [major, node] of Object.entries(NODES)) {
    let cwd;
    before(() => (cwd = newProject(toolsOf(`nest${major}`))));

    it(`compile on Nest ${major}`, () => {
      const config = { extends: './tsconfig.json', include: ['src'] };
      writeFileSync(join(cwd, 'only-src.json'), JSON.stringify(config));
      const tsc = join(cwd, 'node_modules/typescript/bin/tsc');
      expect(compile(tsc, join(cwd, 'only-src.json'), '--noEmit')).to.equal('');
    });

    it(`pass on Nest ${major}, and never ask for Redis`, async () => {
      let connectionCount = 0;
      const notRedis = createServer((socket) => (connectionCount++, socket.destroy()));
      await once(notRedis.listen(0, '127.0.0.1').unref(), 'listening');
      const REDIS_URL = `redis://127.0.0.1:${notRedis.address().port}`;
      const env = { ...process.env, REDIS_URL, DATABASE_URL: servers.postgres.url };

      const { scripts } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
      const flags = scripts.test.match(/--\S+/g) ?? [];
      const jest = [
        ...flags,
        'node_modules/jest/bin/jest.js',
        '--json',
        'place-order',
        'shop.spec',
      ];
      const { numPassedTests } = JSON.parse(run(node, jest, { cwd, env }));
      await sleep(50);
      notRedis.close();
      expect([numPassedTests, connectionCount]).to.eql([2, 0]);
    });
  }
});
