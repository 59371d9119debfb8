import { expect } from 'chai';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import {
  cancelOrder,
  compileProject,
  filesOf,
  linesAbout,
  logOf,
  project,
  startServer,
  stopServer,
} from './projects';

const CROWD_SIZE = 50;

/**
 * Stands for the reader's database. It holds the calls whose ids begin with "crowd" until all have
 * arrived, so that their requests surely overlap. Then it lets the last one go first.
 */
const DATABASE = `
  import { setImmediate } from 'node:timers/promises';

  const waiting: (() => void)[] = [];

  function waitForCrowd(): Promise<void> {
    return new Promise((resolve) => {
      waiting.unshift(resolve);
      if (waiting.length < ${CROWD_SIZE}) return;
      for (const release of waiting.splice(0)) release();
    });
  }

  export async function markCancelled(id: string): Promise<boolean> {
    await (id.startsWith('crowd') ? waitForCrowd() : setImmediate());
    if (id === 'broken') throw new Error('The database is down');
    return !id.endsWith('missing');
  }`;

const HONO_SERVER = `
  import { serve } from '@hono/node-server';
  import { app } from './app.js';

  serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(process.argv[2]) });`;

const EXPRESS_SERVER = `
  import { app } from './app.js';

  app.listen(Number(process.argv[2]), '127.0.0.1');`;

const HONO = { ...filesOf('hono.md'), 'src/server.ts': HONO_SERVER };

const APPLICATIONS = {
  'Hono, with chained handlers,': HONO,
  'Hono, with outcome,': { ...HONO, 'src/orders.ts': HONO['src/orders-with-outcome.ts'] },
  Express: { ...filesOf('express.md'), 'src/server.ts': EXPRESS_SERVER },
};

const cancelled = (id) => ({ status: 200, text: `{"cancelled":"${id}"}` });
const notFound = (id) => ({ status: 404, text: `{"error":"There is no order ${id}"}` });
const auditLine = (id) => `Request for-${id} cancelled order ${id}`;
const crowd = (idOf) => Array.from({ length: CROWD_SIZE }, (_, index) => idOf(index));

for (const [name, files] of Object.entries(APPLICATIONS)) {
  describe(name, function () {
    this.timeout(COMPILER_TIME_LIMIT);
    let compilerErrors, server;

    before(async () => {
      const folder = project({
        packages: ['hono', '@hono/node-server', 'express', '@types/express', '@types/node'],
        options: { module: 'node20', types: ['node'], rootDir: 'src', outDir: 'dist' },
        files: { ...files, 'src/database.ts': DATABASE },
      });
      compilerErrors = compileProject(folder);
      server = await startServer(folder, (port) => ['dist/server.js', port]);
    });
    after(() => stopServer(server));

    const cancelAll = (ids) => Promise.all(ids.map((id) => cancelOrder(server, id)));

    it('has samples that compile', () => {
      expect(compilerErrors).to.equal('');
    });

    it('sends the response for a success', async () => {
      expect(await cancelOrder(server, '7')).to.eql(cancelled('7'));
    });

    it('sends the response for a refusal', async () => {
      expect(await cancelOrder(server, 'missing')).to.eql(notFound('missing'));
    });

    it('sends a 500 when the publisher throws', async () => {
      expect(await cancelOrder(server, 'broken')).to.include({ status: 500 });
    });

    it("calls only the current request's listener, after an await", async () => {
      await cancelOrder(server, 'earlier');
      await cancelOrder(server, '8');
      expect(await linesAbout(server, '8')).to.eql([auditLine('8')]);
    });

    it('gives each of many requests at once its own response', async () => {
      const ids = crowd((index) => (index % 2 === 0 ? `crowd-${index}` : `crowd-${index}-missing`));
      const expected = ids.map((id) => (id.endsWith('missing') ? notFound(id) : cancelled(id)));
      expect(await cancelAll(ids)).to.eql(expected);
    });

    it('lets the listener of each of many requests at once hear only its own', async () => {
      const ids = crowd((index) => `crowd-audited-${index}`);
      await cancelAll(ids);
      const lines = await logOf(server);
      expect(lines.filter((line) => line.includes('audited'))).to.have.members(ids.map(auditLine));
    });
  });
}
