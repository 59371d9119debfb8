import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { Bus, deferred, drain } from '../../lib';
import { JobFormat } from '../../lib/bullmq/job';
import { carryContext } from '../../lib/context';
import { around } from '../../lib/hooks';
import { inlineAsync } from '../../lib/testing';
import { fail, failLater, tick } from '../support/helpers';

describe('carryContext', () => {
  const tenant = new AsyncLocalStorage();
  const note = () => void seen.push(tenant.getStore());
  const broadcastAs = (name, ...args) => tenant.run(name, () => void bus.broadcast('a', ...args));
  const holding = (work) => tenant.run('outer', () => deferred(async () => work()));
  let undo, seen, bus;
  beforeEach(() => {
    [undo, seen, bus] = [carryContext({ tenant }), [], new Bus()];
  });
  afterEach(() => undo());

  describe('gives the value of a held broadcast to', () => {
    const SUBSCRIBE = {
      'a listener': () => bus.on('a', note),
      'a listener after an await': () => bus.on('a', () => tick().then(note)),
      'a lazy thenable': () => bus.on('a', () => ({ then: (done) => done(note()) })),
      'a background listener': () => bus.on('a', note, { async: true }),
      'onError, for a throw': () => bus.on('a', fail, { onError: note }),
      'onError, for a rejection': () => bus.on('a', failLater, { onError: note }),
      'onError, in the background': () => bus.on('a', fail, { async: true, onError: note }),
      'a predicate': () => bus.on(() => (note(), false), fail),
      'the listener of a further broadcast': () =>
        bus.on('a', () => bus.broadcast('b')).on('b', note),
    };
    for (const [whom, subscribe] of Object.entries(SUBSCRIBE)) {
      it(whom, async () => {
        subscribe();
        await holding(() => ['x', undefined, 'y'].forEach((name) => broadcastAs(name)));
        await drain();
        expect([...new Set(seen)]).to.eql(['x', undefined, 'y']);
      });
    }

    it('a listener of a synchronous block', () => {
      bus.on('a', note);
      deferred(() => broadcastAs('x'));
      expect(seen).to.eql(['x']);
    });

    it('a listener under inlineAsync', async () => {
      bus.on('a', note, { async: true });
      await inlineAsync(() => holding(() => broadcastAs('x')));
      expect(seen).to.eql(['x']);
    });
  });

  it('gives the value of the broadcast though its storage is changed in place', async () => {
    const stores = new AsyncLocalStorage();
    using _carried = carryContext({
      user: {
        getStore: () => stores.getStore()?.user,
        run: (user, work) => stores.run({ user }, work),
      },
    });
    bus.on('a', () => void (stores.getStore().user = 'changed by a listener'));
    for (const async of [false, true])
      bus.on('a', () => void seen.push(stores.getStore().user), { async });
    stores.run({ user: 'x' }, () => {
      bus.broadcast('a');
      stores.getStore().user = 'changed by the request';
    });
    await drain();
    expect(seen).to.eql(['x', 'x']);
  });

  describe('makes a batch', () => {
    async function batchesOf(values) {
      bus.on('a', (entries) => seen.push([tenant.getStore(), entries.flat()]), { batch: true });
      await holding(() => values.forEach((value, index) => broadcastAs(value, index)));
      return seen;
    }

    it('for each value', async () => {
      expect(await batchesOf(['x', 'y', 'x', undefined])).to.eql([
        ['x', [0, 2]],
        ['y', [1]],
        [undefined, [3]],
      ]);
    });

    it('of plain objects with the same fields', async () => {
      const batches = await batchesOf([{ id: 1 }, { id: 1 }, { id: 1, isAdmin: true }]);
      expect(batches.map(([, entries]) => entries)).to.eql([[0, 1], [2]]);
    });

    it('without comparing each value with every other', async () => {
      let readCount = 0;
      const values = Array.from({ length: 300 }, (_, index) => ({
        get id() {
          readCount++;
          return index;
        },
      }));
      await batchesOf(values);
      expect(readCount).to.be.within(values.length, 10 * values.length);
    });

    it('for each instance, which may hide what it holds', async () => {
      expect(await batchesOf([new Map([[1, 'x']]), new Map([[1, 'y']])])).to.have.length(2);
    });
  });

  it("lets a hook's middleware switch the value for all within it", () => {
    bus.on('a', (next) => tenant.run('inner', next)).on('a', (next) => next());
    expect(tenant.run('outer', () => around(bus, 'a', [], () => tenant.getStore()))).to.equal(
      'inner',
    );
  });

  it('ends when told to', async () => {
    undo();
    bus.on('a', note);
    await holding(() => broadcastAs('x'));
    expect(seen).to.eql(['outer']);
  });

  describe('refuses', () => {
    const MISTAKES = {
      'a name that is in use': [
        { other: tenant, tenant },
        'The context "tenant" is carried already',
      ],
      'a bare storage': [tenant, 'a plain object with storages by name'],
      'a value in place of a storage': [
        { other: 'acme' },
        'The context "other" must be an AsyncLocalStorage',
      ],
      'a name that a job could not hold': [{ 'a\0': tenant }, 'printable text'],
      'a run that drops the result': [
        { other: { getStore() {}, run: (_value, work) => void work() } },
        'returns its result',
      ],
    };
    for (const [mistake, [storages, message]] of Object.entries(MISTAKES)) {
      it(`${mistake}, and then carries none of the names`, () => {
        expect(() => carryContext(storages)).to.throw(message);
        carryContext({ other: tenant })();
      });
    }
  });

  describe('in a job', () => {
    const listener = { a() {} };
    const format = new JobFormat({ listener }, undefined);
    const delivery = { listener, method: 'a', event: 'a', args: [] };
    const dataAs = (value, maxBytes = 1000) =>
      tenant.run(value, () => format.write(delivery, maxBytes).data);

    it('has no field without a value', () => {
      expect(dataAs(undefined)).not.to.have.property('context');
    });

    for (const value of ['acme', null, 0, { since: new Date(0) }]) {
      it(`carries ${JSON.stringify(value)}`, () => {
        const { snapshot } = format.readContext(JSON.parse(JSON.stringify(dataAs(value))));
        expect(snapshot.run(() => tenant.getStore())).to.eql(value);
      });
    }

    it("refuses a value that can't be queued, under its name", () => {
      expect(() => dataAs({ save() {} })).to.throw(TypeError, 'context.tenant.save is a function');
    });

    it('refuses a value that is too large', () => {
      expect(() => dataAs('x'.repeat(2000))).to.throw(RangeError, 'context.tenant');
    });
  });
});
