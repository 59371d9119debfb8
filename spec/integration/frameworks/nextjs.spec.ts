import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { until } from '../../support/helpers';
import { consumer } from '../support/consumer';
import { run } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import {
  cancelOrder,
  editFile,
  filesOf,
  FRAMEWORKS,
  inFolder,
  linesAbout,
  NEW_CONNECTION,
  startServer,
  stopServer,
  WAIT_LIMIT,
  writeFiles,
} from './projects';

const NEXT = 'node_modules/next/dist/bin/next';
const ENV = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: undefined };
const RECIPE = filesOf('nextjs.md');

const SETTINGS = {
  'next.config.mjs': `
    // next dev serves from a child process, which would outlive a parent that is killed.
    if (process.env.NODE_ENV === 'development') process.once('disconnect', () => process.exit());

    export default {
      agentRules: false,
      // With agentUpgrade, Next would ask the registry for security advisories.
      experimental: { agentUpgrade: false, cpus: 1 },
    };`,
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      strict: true,
      skipLibCheck: true,
      target: 'es2022',
      module: 'esnext',
      moduleResolution: 'bundler',
      paths: { '@/*': ['./*'] },
    },
    include: ['next-env.d.ts', 'instrumentation.ts', 'app', 'lib'],
  }),
};

const SERVER_ACTION = {
  'app/layout.tsx': `
    export default function Layout({ children }: { children: React.ReactNode }) {
      return <html><body>{children}</body></html>;
    }`,
  'app/form/page.tsx': `
    import { CancelOrder } from '@/lib/cancel-order';

    async function cancel(form: FormData) {
      'use server';
      new CancelOrder().call(String(form.get('id')));
    }

    export default function Page() {
      return <form action={cancel} />;
    }`,
};

/** The subscriptions that the page warns of, and those that it gives in their place. */
const OTHER_SUBSCRIPTIONS = {
  'instrumentation.ts': `import './lib/others';\n${RECIPE['instrumentation.ts']}`,
  'lib/shipping.ts': `
    import { Bus } from 'earshot';

    export const bus = new Bus();

    export class OrderShipped {
      static eventName = 'orderShipped';
    }`,
  'lib/others.ts': `
    import { globalListeners } from 'earshot';
    import { CancelOrder } from './cancel-order';
    import { bus, OrderShipped } from './shipping';

    const log = (name: string) => () => console.log(name + ' heard order 9');

    CancelOrder.subscribe({ orderCancelled: log('class') });
    globalListeners.on('orderCancelled', log('scope by class'), { scope: CancelOrder });
    globalListeners.on('orderCancelled', log('scope by name'), { scope: 'CancelOrder' });
    bus.on('orderShipped', log('bus'));
    globalListeners.on(OrderShipped, log('event class'));
    globalListeners.on('orderShipped', log('event name'));
    console.log('The other listeners are subscribed');`,
  'app/others/route.ts': `
    import { CancelOrder } from '@/lib/cancel-order';
    import { bus, OrderShipped } from '@/lib/shipping';

    export function POST() {
      new CancelOrder().on('orderCancelled', () => console.log('instance heard order 9')).call('9');
      bus.dispatch(new OrderShipped());
      return new Response();
    }`,
};

describe('Next.js', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let folder, server;

  before(() => {
    folder = consumer();
    // Turbopack doesn't follow links that lead out of the project, so the packages are copied.
    cpSync(FRAMEWORKS, join(folder, 'node_modules'), {
      recursive: true,
      verbatimSymlinks: true,
      filter: (path) => !path.endsWith('.map'),
    });
  });

  function replaceApplication(files) {
    for (const name of ['app', 'lib', '.next']) {
      rmSync(join(folder, name), { recursive: true, force: true });
    }
    writeFiles(folder, { ...SETTINGS, ...files });
  }

  /** Runs a script in the project, and throws if it fails. */
  const runNode = (...args) =>
    run(process.execPath, args, { cwd: folder, env: { ...process.env, ...ENV } });

  const startNext = (command) =>
    startServer(folder, (port) => [NEXT, command, '--hostname', '127.0.0.1', '--port', port], ENV);

  describe('in a production build', () => {
    before(async () => {
      replaceApplication({ ...RECIPE, ...SERVER_ACTION, ...OTHER_SUBSCRIPTIONS });
      // The build also checks the types.
      runNode(NEXT, 'build');
      server = await startNext('start');
    });
    after(() => stopServer(server));

    it("sends the route's response", async () => {
      expect(await cancelOrder(server, '6')).to.eql({ status: 200, text: '{"cancelled":"6"}' });
    });

    it("calls the recipe's listener once for a broadcast in a route", async () => {
      await cancelOrder(server, '7');
      expect(await linesAbout(server, '7')).to.eql(['Mailing about order 7']);
    });

    it("calls the recipe's listener once for a broadcast in a Server Action", async () => {
      const url = `${server.url}/form`;
      const page = await fetch(url, { headers: NEW_CONNECTION });
      const [action] = /\$ACTION_ID_\w+/.exec(await page.text());
      const body = new FormData();
      body.set(action, '');
      body.set('id', '8');

      const headers = { ...NEW_CONNECTION, origin: server.url };
      const response = await fetch(url, { method: 'POST', headers, body });
      await response.text();

      expect(await linesAbout(server, '8')).to.eql(['Mailing about order 8']);
    });

    describe("a route's broadcast", () => {
      let lines;
      before(async () => {
        await fetch(`${server.url}/others`, { method: 'POST', headers: NEW_CONNECTION });
        lines = await linesAbout(server, '9');
        expect(server.output).to.contain('The other listeners are subscribed');
      });

      for (const name of ['class', 'scope by class', 'scope by name', 'bus', 'event class']) {
        it(`misses a subscription in instrumentation.ts: ${name}`, () => {
          expect(lines).not.to.include(`${name} heard order 9`);
        });
      }

      it("reaches a global handler for an event class's eventName", () => {
        expect(lines).to.include('event name heard order 9');
      });

      it("reaches a handler on the route's own instance", () => {
        expect(lines).to.include('instance heard order 9');
      });
    });
  });

  describe('under next dev', () => {
    before(async () => {
      replaceApplication({ ...RECIPE, ...inFolder('app', filesOf('hot-reloading.md')) });
      server = await startNext('dev');
    });
    afterEach(function () {
      if (this.currentTest.isFailed()) console.error(server.errors);
    });
    after(() => stopServer(server));

    let orderCount = 0;

    /** Cancels orders until a listener logs this word, and gives the lines about the last order. */
    function linesOnceLogging(word) {
      async function attempt() {
        const id = `dev-${++orderCount}`;
        await cancelOrder(server, id);
        // A request may fail while Next is compiling an edit.
        const lines = await linesAbout(server, id).catch(() => []);
        const hasWord = lines.some((line) => line.startsWith(word));
        return hasWord && lines.map((line) => line.replace(id, 'N'));
      }
      return until(`a listener logs "${word}"`, attempt, WAIT_LIMIT);
    }

    it('calls the listener once, though instrumentation.ts and the route both load it', async () => {
      expect(await linesOnceLogging('Mailing')).to.eql(['Mailing about order N']);
    });

    it('calls only the new version of the listener after each edit', async () => {
      await linesOnceLogging('Mailing');

      editFile(folder, 'lib/listeners.ts', 'Mailing', 'Writing');
      expect(await linesOnceLogging('Writing')).to.eql(['Writing about order N']);

      editFile(folder, 'lib/listeners.ts', 'Writing', 'Calling');
      expect(await linesOnceLogging('Calling')).to.eql(['Calling about order N']);
    });

    it('has samples that compile', () => {
      runNode('node_modules/typescript/bin/tsc', '--noEmit');
    });
  });
});
