import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { Bus, drain } from 'earshot';
import { carryContext } from 'earshot/context';
import { fail, rejection, ROOT, sleep, until } from '../../support/helpers';
import { gate, range, useShop } from '../../support/shop';
import { fromDocs, LIBRARIES } from '../support/libraries';
import { start, toolsOf } from '../support/processes';
import { useDatabases, useRedisQueue } from '../support/suites';

const REQUESTS = 30;
const PLACES = [
  'inline',
  'held',
  'batched',
  'background',
  'after held',
  'queue',
  'outbox',
  'after queue',
  'after outbox',
];

/** How an application keeps its tenant. `enter` begins a request, and `switchTo` changes its tenant. */
const STORAGES = {
  'an AsyncLocalStorage'() {
    const storage = new AsyncLocalStorage();
    const switchTo = (name, work) => storage.run(name, work);
    return {
      storage,
      switchTo,
      enter: (request, _response, next) => switchTo(request.headers.tenant, next),
    };
  },
  async 'nestjs-cls'() {
    const nest = createRequire(join(toolsOf('nest11'), 'any.js'));
    const { ClsMiddleware, ClsModule, ClsService } = nest('nestjs-cls');
    const { NestFactory } = nest('@nestjs/core');
    const app = await NestFactory.createApplicationContext(ClsModule.forRoot(), { logger: false });
    const cls = app.get(ClsService);
    const setup = (_cls, request) => cls.set('tenant', request.headers.tenant);
    const middleware = new ClsMiddleware({ saveReq: true, setup });
    const recipe = fromDocs('clsKey');
    return {
      recipe: String(recipe),
      storage: recipe(cls, 'tenant'),
      enter: middleware.use,
      switchTo: (name, work) => (cls.set('tenant', name), work()),
    };
  },
};

describe('A tenant that is carried', () => {
  const servers = useDatabases('postgres');

  describe('through PostgreSQL and Redis', () => {
    const queues = useRedisQueue();
    const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));

    for (const [name, open] of Object.entries(STORAGES)) {
      it(`in ${name} reaches each listener of its broadcast, among ${REQUESTS} requests at once`, async () => {
        const { storage, enter, switchTo, recipe } = await open();
        queues.closing({ close: carryContext({ tenant: storage }) });
        const notes = [];
        const note = (where) => async (expected) => (
          await sleep(2),
          void notes.push([where, expected, storage.getStore()])
        );
        const listeners = { queue: { placed() {} }, outbox: { placed() {} } };
        const queue = queues.broadcaster({ ...listeners, mailer: shop.mailer });
        await shop.start({ queue });
        const bus = new Bus()
          .on('placed', note('inline'), { immediate: true })
          .on('placed', note('held'))
          .on('placed', (entries) => Promise.all(entries.flat().map(note('batched'))), {
            batch: true,
          })
          .on('placed', note('background'), { async: true })
          .on('placed', (expected) => bus.broadcastAsync('followed', expected))
          .on('followed', note('after held'))
          .subscribe(listeners.queue, { async: queue })
          .subscribe(listeners.outbox, { async: shop.outbox });

        const handle = (own) =>
          shop.outbox.transaction(async (tx) => {
            await tx.query('select pg_sleep(0.005)');
            bus.broadcast('placed', own);
            switchTo(`${own}-client`, () => bus.broadcast('placed', `${own}-client`));
            await switchTo('nobody', () => tx.query('select 1'));
          });
        const server = createServer((request, response) =>
          enter(request, response, () => handle(request.headers.tenant).then(() => response.end())),
        ).listen(0, '127.0.0.1');
        queues.closing({ close: () => server.close() });
        await once(server, 'listening');
        const script = join(__dirname, '../fixtures/outbox/tenant-worker.cjs');
        const worker = start(
          process.execPath,
          [script, JSON.stringify({ ...queues.options(), recipe })],
          { cwd: ROOT },
        );
        queues.closing({ close: () => worker.stop() });

        const tenants = range(REQUESTS).map((n) => `tenant${n}`);
        const url = `http://127.0.0.1:${server.address().port}/`;
        await Promise.all(
          tenants.map((tenant) => fetch(url, { headers: { tenant, connection: 'close' } })),
        );
        await drain();
        const allNotes = () => [
          ...notes,
          ...worker.output
            .split('\n')
            .slice(0, -1)
            .map((line) => JSON.parse(line)),
        ];
        const expected = tenants
          .flatMap((tenant) => [tenant, `${tenant}-client`])
          .flatMap((tenant) => PLACES.map((where) => [where, tenant, tenant]));
        await until('all have heard', () => allNotes().length >= expected.length || worker.errors);
        expect([allNotes().sort(), worker.errors]).to.eql([expected.sort(), '']);
      });
    }

    describe('in a job', () => {
      const tenant = new AsyncLocalStorage();
      const seen = [];
      const mailer = { placed: () => void seen.push(tenant.getStore()) };
      const firstSeen = () => (queues.work({ mailer }), until('the job has run', () => seen.pop()));
      beforeEach(() => queues.closing({ close: carryContext({ tenant }) }));

      it('is read from a job as this release stored it', async () => {
        const { name, data } = JSON.parse(
          readFileSync(join(__dirname, '../fixtures/queue/job-with-context.json'), 'utf8'),
        );
        const user = new AsyncLocalStorage();
        queues.closing({ close: carryContext({ user }) });
        await queues.raw().add(name, data);
        queues.work({
          mailer: { placed: () => void seen.push([tenant.getStore(), user.getStore()]) },
        });
        expect(await until('the job has run', () => seen.pop())).to.eql([
          'acme',
          { id: 7n, since: new Date(0) },
        ]);
      });

      it('stays with a delivery that is sent again from elsewhere', async () => {
        const closed = queues.broadcaster({ mailer });
        await closed.close();
        const bus = new Bus().subscribe(mailer, { async: closed });
        const { delivery } = await rejection(
          tenant.run('acme', () => bus.broadcastAsync('placed')),
        );
        await tenant.run('other', () => queues.broadcaster({ mailer }).broadcast(delivery));
        expect(await firstSeen()).to.equal('acme');
      });

      it('stays with a transaction that the leftover work of a rollback begins', async () => {
        const queue = queues.broadcaster({ mailer, unused: shop.mailer });
        await shop.start({ queue });
        const bus = new Bus().subscribe(mailer, { async: shop.outbox });
        const place = () => shop.outbox.transaction(() => void bus.broadcast('placed'));
        const { opened, open } = gate();
        let leftover;
        await rejection(
          tenant.run('acme', () =>
            shop.outbox.transaction(() => fail((leftover = opened.then(place)))),
          ),
        );
        open();
        await leftover;
        expect(await firstSeen()).to.equal('acme');
      });

      it("rolls a transaction back, if it can't be queued", async () => {
        await shop.start();
        const work = (tx) => tenant.run(Symbol(), () => shop.place(tx, 1));
        expect((await rejection(shop.outbox.transaction(work))).message).to.contain(
          'context.tenant is a symbol',
        );
        await shop.expectCommittedAndHeard([]);
      });
    });
  });
});
