import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { expect } from 'chai';
import { Bus, deferred, drain, STOP } from 'earshot';
import { traceListeners } from 'earshot/opentelemetry';
import {
  boom,
  fail,
  failLater,
  ROOT,
  sleep,
  unhandledRejections,
  until,
} from '../../support/helpers';
import { useShop } from '../../support/shop';
import { LIBRARIES } from '../support/libraries';
import { start } from '../support/processes';
import { useDatabases, useRedisQueue } from '../support/suites';
import { inSpan, startSdk } from '../support/telemetry.cjs';

describe('traceListeners, with the real SDK,', () => {
  class Shop extends Bus {}
  class Stock {
    placed() {}
  }
  let sdk, undo, bus;
  beforeEach(() => {
    // Before the SDK, as when a module calls it as it loads.
    undo = traceListeners();
    sdk = startSdk();
    bus = new Shop();
  });
  afterEach(() => (undo(), sdk.stop()));

  /** "child < parent" for each span that has a parent among them. */
  function lineageOf(spans) {
    const label = ({ name, attributes }) => [name, attributes['earshot.mode']].join(' ').trim();
    const parentOf = (span) => spans.find(({ spanId }) => spanId === span.parentId);
    return spans.filter(parentOf).map((span) => `${label(span)} < ${label(parentOf(span))}`);
  }

  it('names a span and its attributes by the conventions for messaging, without arguments', () => {
    bus.subscribe(new Stock()).broadcast('placed', 'secret');
    const [{ name, kind, attributes }] = sdk.spans();
    expect({ name, kind, attributes }).to.eql({
      name: 'process placed',
      kind: SpanKind.INTERNAL,
      attributes: {
        'messaging.system': 'earshot',
        'messaging.system.name': 'earshot',
        'messaging.operation.name': 'process',
        'messaging.operation.type': 'process',
        'messaging.destination.name': 'placed',
        'messaging.destination.subscription.name': 'Stock',
        'code.function.name': 'Stock.placed',
        'earshot.mode': 'inline',
        'earshot.publisher': 'Shop',
      },
    });
  });

  it('lets a span last until its listener has ended', async () => {
    await bus.on('a', () => sleep(50)).broadcastAsync('a');
    expect(sdk.spans()[0].seconds).to.be.above(0.04);
  });

  it('records durations in seconds, apart by error', async () => {
    await bus
      .on('a', () => sleep(50))
      .on('a', fail, { onError() {} })
      .broadcastAsync('a');
    const [{ descriptor, dataPoints }] = await sdk.metrics();
    expect(descriptor).to.include({ name: 'messaging.process.duration', unit: 's' });
    expect(dataPoints.map(({ attributes }) => attributes['error.type'])).to.eql([
      undefined,
      'Error',
    ]);
    expect(dataPoints[0].value.sum).to.be.within(0.04, 30);
  });

  for (const [how, listener] of Object.entries({ thrown: fail, rejected: failLater })) {
    it(`records an error that is ${how}, and passes it on`, async () => {
      let taken;
      await bus.on('a', listener, { onError: (error) => (taken = error) }).broadcastAsync('a');
      const [{ status, events }] = sdk.spans();
      expect([taken, status]).to.eql([boom, { code: SpanStatusCode.ERROR, message: 'boom' }]);
      expect(events[0].attributes).to.include({ 'exception.message': 'boom' });
    });
  }

  it('records a thrown value that is no error, without its fields', async () => {
    const listener = () => Promise.reject({ password: 'secret' });
    await bus.on('a', listener, { onError() {} }).broadcastAsync('a');
    expect(sdk.spans()[0].status).to.eql({ code: SpanStatusCode.ERROR, message: '[Object]' });
  });

  it('leaves an unhandled rejection as one', async () => {
    expect(await unhandledRejections(() => bus.on('a', failLater).broadcast('a'))).to.eql([boom]);
  });

  it('passes STOP on, and starts no lazy thenable', () => {
    bus
      .on('a', () => ({ then: fail }))
      .on('a', () => STOP)
      .on('a', fail)
      .broadcast('a');
    expect(sdk.spans()).to.have.length(2);
  });

  it("nests a listener's own broadcasts", () => {
    bus
      .on('a', () => bus.broadcast('b'))
      .on('b', () => {})
      .broadcast('a');
    expect(lineageOf(sdk.spans())).to.eql(['process b inline < process a inline']);
  });

  it("makes a held call a child of its broadcast's span", async () => {
    bus.on('a', () => {}).on('a', () => {}, { async: true });
    await inSpan('outer', () => deferred(() => inSpan('inner', () => bus.broadcast('a'))));
    await drain();
    expect(lineageOf(sdk.spans())).to.have.members([
      'inner < outer',
      'process a inline < inner',
      'process a background < inner',
    ]);
  });

  it('passes over the calls that ignore picks', () => {
    undo();
    const { tracerProvider, meterProvider } = sdk;
    undo = traceListeners({ tracerProvider, meterProvider, ignore: ({ event }) => event === 'a' });
    bus
      .on(['a', 'b'], () => {})
      .broadcast('a')
      .broadcast('b');
    expect(sdk.spans().map(({ name }) => name)).to.eql(['process b']);
  });

  it('ends at its undo', () => {
    undo();
    bus.on('a', () => {}).broadcast('a');
    expect(sdk.spans()).to.eql([]);
  });

  it('refuses an unknown option', () => {
    expect(() => traceListeners({ tracer: {} })).to.throw(TypeError, 'Unknown option "tracer"');
  });

  describe('beyond the process', () => {
    const servers = useDatabases('postgres');

    describe('through the outbox', () => {
      const queues = useRedisQueue();
      const shop = useShop(queues, () => LIBRARIES.pg.open('postgres', servers.postgres.url));

      async function serveOneRequest(handle) {
        const server = createServer((_request, response) =>
          inSpan('request', handle).then(() => response.end()),
        ).listen(0, '127.0.0.1');
        await once(server, 'listening');
        await fetch(`http://127.0.0.1:${server.address().port}/`, {
          headers: { connection: 'close' },
        });
        server.close();
      }

      describe("with pg's instrumentation", () => {
        let spans;
        before(async () => {
          const script = join(__dirname, '../fixtures/outbox/traced-database.cjs');
          const settings = { connection: queues.redis.connection, url: servers.postgres.url };
          const child = start(process.execPath, [script, JSON.stringify(settings)], { cwd: ROOT });
          expect([await child.exited, child.errors]).to.eql([0, '']);
          spans = JSON.parse(child.output);
        });

        it('begins no trace in its relay', () => {
          const roots = spans.filter(({ parentId }) => parentId === undefined);
          expect(roots.map(({ name }) => name)).to.eql(['start-up', 'request']);
        });

        it("has a lone broadcast's INSERT in the trace of its request", () => {
          expect(lineageOf(spans).join('\n')).to.match(/INSERT.* < request/i);
        });
      });

      it('has one trace from a request, inline and in the background, to a worker', async () => {
        await shop.start();
        const pack = () => shop.outbox.transaction((tx) => inSpan('save', () => shop.place(tx, 1)));
        bus.on('ordered', () => bus.broadcast('paid')).on('paid', pack, { async: true });
        await serveOneRequest(() => bus.broadcast('ordered'));
        await drain();

        const script = join(__dirname, '../fixtures/outbox/traced-worker.cjs');
        const worker = start(process.execPath, [script, JSON.stringify(queues.options())], {
          cwd: ROOT,
        });
        expect([await worker.exited, worker.errors]).to.eql([0, '']);
        const spans = [...sdk.spans(), ...JSON.parse(worker.output)];
        expect(new Set(spans.map(({ traceId }) => traceId)).size).to.equal(1);
        expect(lineageOf(spans)).to.have.members([
          'process ordered inline < request',
          'process paid background < process ordered inline',
          'save < process paid background',
          'process placed worker < save',
          'send mail < process placed worker',
        ]);
      });
    });

    describe('through a queue', () => {
      const queues = useRedisQueue();
      const listeners = { stock: new Stock() };
      const workersSpan = () =>
        until('the job has run', () => sdk.spans().find(({ kind }) => kind === SpanKind.CONSUMER));

      it("names the job's id and its listener", async () => {
        await inSpan('request', () => queues.busFor(listeners).broadcastAsync('placed'));
        const [{ data }] = await queues.raw().getWaiting();
        queues.work(listeners);
        expect((await workersSpan()).attributes).to.include({
          'messaging.message.id': data.id,
          'messaging.destination.subscription.name': 'stock',
        });
        expect(lineageOf(sdk.spans())).to.eql(['process placed worker < request']);
      });

      it("gives a job a trace of its own that links to the broadcast, with jobs: 'link'", async () => {
        undo();
        undo = traceListeners({ jobs: 'link' });
        await inSpan('request', () => queues.busFor(listeners).broadcastAsync('placed'));
        queues.work(listeners);
        const { parentId, links, traceId } = await workersSpan();
        const request = sdk.spans().find(({ name }) => name === 'request');
        expect([parentId, links, traceId === request.traceId]).to.eql([
          undefined,
          [request.spanId],
          false,
        ]);
      });

      it('keeps a job out of the span in which its worker was started', async () => {
        await queues.busFor(listeners).broadcastAsync('placed');
        await inSpan('start-up', () => void queues.work(listeners));
        expect((await workersSpan()).parentId).to.equal(undefined);
      });

      it("doesn't count the trace towards maxBytes", async () => {
        const data = { version: 1, listener: 'stock', method: 'placed', event: 'placed', args: [] };
        const tight = queues.busFor(listeners, { maxBytes: JSON.stringify(data).length });
        await inSpan('request', () => tight.broadcastAsync('placed'));
        expect((await queues.raw().getWaiting())[0].data.trace).to.have.keys('traceparent');
      });

      it('runs a job whose trace is broken', async () => {
        const data = { version: 1, listener: 'stock', method: 'placed', event: 'placed', args: [] };
        await queues.raw().add('stock.placed', { ...data, trace: { traceparent: [7] } });
        queues.work(listeners);
        expect((await workersSpan()).status).to.eql({ code: SpanStatusCode.UNSET });
      });
    });
  });
});
