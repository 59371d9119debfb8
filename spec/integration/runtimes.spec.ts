import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { consumer } from './support/consumer';
import { run, TOOLS } from './support/processes';
import { locate } from './support/servers';

const log = [
  'held',
  'until here',
  'local 1',
  'global 1',
  'temporary 1',
  'background 1',
  'answer',
  'outcome 2',
  true,
];
const RUNTIMES = {
  'Node 20.19': ['node20/bin/node'],
  'Node 22': ['node22/bin/node'],
  'Node 24': ['node24/bin/node'],
  Bun: ['.bin/bun', '--no-install'],
  Deno: ['.bin/deno', 'run', '--allow-read'],
};

describe('The packed package runs', () => {
  let folder;
  before(() => (folder = consumer()));

  for (const [runtime, [program, ...args]] of Object.entries(RUNTIMES)) {
    it(`on ${runtime}`, () => {
      const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
      const output = run(join(TOOLS, program), [...args, 'print-report.mjs'], { cwd: folder, env });
      expect(JSON.parse(output)).to.eql({
        log,
        scoped: ['1: 1 heard 1', '1: 3 heard 3', '2: 1 heard 1', '2: 3 heard 3'],
      });
    });
  }

  it('bundled in Chromium, where eval is forbidden', async () => {
    const executablePath = process.env.EARSHOT_CHROMIUM ?? locate('chromium', 'chromium');
    const contents = `import { report } from './everywhere.mjs';
      let forbidden = false;
      try { new Function(''); } catch { forbidden = true; }
      document.body.textContent = JSON.stringify({ forbidden, ...await report() });`;
    const [script] = buildSync({
      stdin: { contents, resolveDir: folder },
      bundle: true,
      minify: true,
      format: 'esm',
      write: false,
    }).outputFiles;
    const server = createServer(({ url }, response) => {
      response.writeHead(200, {
        'content-type': url === '/' ? 'text/html' : 'text/javascript',
        'content-security-policy': "default-src 'self'",
      });
      response.end(
        url === '/' ? '<body><script type="module" src="/app.js"></script>' : script.text,
      );
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');

    const browser = await require(join(TOOLS, 'playwright-core')).chromium.launch({
      executablePath,
      args: ['--disable-quic'],
    });
    try {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
      const { scoped, ...rest } = JSON.parse(await page.getByText('forbidden').textContent());
      expect(rest).to.eql({ forbidden: true, log });
      expect(scoped.join()).to.match(
        /^The block returned a promise, but this runtime has no AsyncLocalStorage/,
      );
    } finally {
      await browser.close();
      server.close();
    }
  });
});
