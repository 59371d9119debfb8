import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { launchChromium } from '../support/browser';
import { consumer } from '../support/consumer';
import { run, TOOLS } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

const ONE_ROUND = ['request 1: 1', 'request 2: 2'];
const WITH_ASYNC_BLOCKS = {
  listeners: ['held', 'local: 1', 'global: 1', 'temporary: 1', 'background: 1'],
  entries: ['answer', 'outcome 2', 'success'],
  signal: [0, 'AbortError'],
  frozenBehindProxy: ['proxy: 1'],
  concurrentBlocks: [...ONE_ROUND, ...ONE_ROUND],
  transactions: ['began 1', 'rolled back', 'began 2', 'heard: 2'],
};
const REFUSAL =
  'The block is an async function, but this runtime has no AsyncLocalStorage to follow it with. ' +
  'Use a synchronous block.';
const WITHOUT_ASYNC_BLOCKS = {
  ...WITH_ASYNC_BLOCKS,
  concurrentBlocks: [REFUSAL],
  transactions: [REFUSAL],
};

const RUNTIMES = {
  'Node 20.19': ['node20/bin/node'],
  'Node 22': ['node22/bin/node'],
  'Node 24': ['node24/bin/node'],
  Bun: ['.bin/bun', '--no-install'],
  Deno: ['.bin/deno', 'run', '--allow-read'],
};

describe('The packed package runs', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let folder;
  before(() => (folder = consumer()));

  function bundle(code) {
    const stdin = {
      contents: `import { report } from './everywhere.mjs'; ${code}`,
      resolveDir: folder,
    };
    const options = { stdin, bundle: true, minify: true, format: 'esm', write: false };
    return buildSync(options).outputFiles[0].text;
  }

  for (const [runtime, [program, ...args]] of Object.entries(RUNTIMES)) {
    it(`on ${runtime}`, () => {
      const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
      const output = run(join(TOOLS, program), [...args, 'print-report.mjs'], { cwd: folder, env });
      expect(JSON.parse(output)).to.eql(WITH_ASYNC_BLOCKS);
    });
  }

  function runOnWorkerd(date, flags) {
    const test =
      'export default { async test() { console.log(JSON.stringify(await report())); } };';
    writeFileSync(join(folder, 'worker.js'), bundle(test));
    writeFileSync(
      join(folder, 'worker.capnp'),
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [(name = "main", worker = (
        modules = [(name = "worker", esModule = embed "worker.js")],
        compatibilityDate = "${date}",
        compatibilityFlags = ${JSON.stringify(flags)},
      ))]);`,
    );
    return JSON.parse(run(join(TOOLS, '.bin/workerd'), ['test', 'worker.capnp'], { cwd: folder }));
  }

  for (const date of ['2025-06-01', '2026-06-01']) {
    it(`on workerd with nodejs_compat, as of ${date}`, () => {
      expect(runOnWorkerd(date, ['nodejs_compat'])).to.eql(WITH_ASYNC_BLOCKS);
    });
  }

  it('on workerd without nodejs_compat', () => {
    expect(runOnWorkerd('2025-06-01', [])).to.eql(WITHOUT_ASYNC_BLOCKS);
  });

  it('bundled in Chromium, where eval is forbidden', async () => {
    const script = bundle(`let forbidden = false;
      try { new Function(''); } catch { forbidden = true; }
      document.body.textContent = JSON.stringify({ forbidden, ...await report() });`);
    const browser = await launchChromium();
    const server = createServer(({ url }, response) => {
      const isPage = url === '/';
      response.writeHead(200, {
        'content-type': isPage ? 'text/html' : 'text/javascript',
        'content-security-policy': "default-src 'self'",
      });
      response.end(isPage ? '<body><script type="module" src="/app.js"></script>' : script);
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');

    try {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
      const seen = JSON.parse(await page.getByText('forbidden').textContent());
      expect(seen).to.eql({ forbidden: true, ...WITHOUT_ASYNC_BLOCKS });
    } finally {
      await browser.close();
      server.close();
    }
  });
});
