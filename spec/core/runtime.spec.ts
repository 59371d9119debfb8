// The library in a realm that has the language, and no more of a runtime than each spec gives it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createContext, runInContext } from 'node:vm';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import sinon from 'sinon';
import { fail, rejection, ROOT, sleep } from '../support/helpers';

const contents = "export * from './lib'; export * from './lib/listeners';";
let bundle;

function load(globals = {}, missing = []) {
  bundle ??= buildSync({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    globalName: 'earshot',
    write: false,
  }).outputFiles[0].text;
  const realm = createContext({ ...globals });
  for (const name of missing) runInContext(`delete globalThis.${name}`, realm);
  return runInContext(`${bundle}; earshot`, realm);
}

describe('On a runtime', () => {
  it("whose polyfill of Node's util throws, subscriptions work", () => {
    const util = { types: { isProxy: fail } };
    const process = { getBuiltinModule: (name) => (name === 'node:util' ? util : undefined) };
    const bus = new (load({ process }).Bus)();
    expect(bus.on('a', () => {}).listeners()).to.have.length(1);
  });

  describe('without the collector', () => {
    const loadBus = () => new (load({}, ['FinalizationRegistry', 'WeakRef']).Bus)();

    it('subscriptions work', () => {
      const listener = { a: sinon.spy() };
      loadBus().subscribe(listener).broadcast('a').unsubscribe(listener).broadcast('a');
      sinon.assert.calledOnce(listener.a);
    });

    it('weak is refused, with what to use instead', () => {
      expect(() => loadBus().subscribe({}, { weak: true })).to.throw(/needs WeakRef.*"signal"/);
    });
  });

  describe('without AsyncLocalStorage', () => {
    const BLOCKS = {
      deferred: ({ deferred }, work) => deferred(work),
      muted: ({ muted }, work) => muted(work),
      withListeners: ({ withListeners }, work) => withListeners({}, work),
      outcome: ({ outcome, Bus }, work) => outcome(new Bus(), work, { otherwise() {} }),
    };

    for (const [name, open] of Object.entries(BLOCKS)) {
      it(`${name} refuses an async function before it runs`, () => {
        const started = sinon.spy();
        expect(() => open(load(), async () => started())).to.throw('is an async function');
        sinon.assert.notCalled(started);
      });
    }

    it('deferred refuses a block that returns a promise, and drops what it has broadcast', () => {
      const { Bus, deferred } = load();
      const handler = sinon.spy();
      const work = () => Promise.resolve(new Bus().on('a', handler).broadcast('a'));
      expect(() => deferred(work)).to.throw('returned a promise');
      sinon.assert.notCalled(handler);
    });

    it('drain waits for an async onError', async () => {
      const { Bus, drain } = load({ setTimeout });
      const handled = sinon.spy();
      new Bus().on('a', fail, { onError: () => sleep(10).then(handled) }).broadcast('a');
      await drain();
      sinon.assert.calledOnce(handled);
    });

    it('synchronous blocks nest', () => {
      const { Bus, deferred, muted } = load();
      const handler = sinon.spy();
      const bus = new Bus().on('a', handler);
      deferred(() => muted(() => bus.broadcast('a', 1)).broadcast('a', 2));
      expect(handler.args).to.eql([[2]]);
    });
  });

  it('whose AsyncLocalStorage throws when it is disabled, blocks follow async code', async () => {
    class Storage extends AsyncLocalStorage {
      disable = fail;
    }
    const modules = { 'node:async_hooks': { AsyncLocalStorage: Storage } };
    const { Bus, muted } = load({ process: { getBuiltinModule: (name) => modules[name] } });
    const handler = sinon.spy();
    await muted(() => sleep(1).then(() => new Bus().on('a', handler).broadcast('a')));
    sinon.assert.notCalled(handler);
  });

  describe('whose signals have no reason, and call their handlers without a this', () => {
    function oldController() {
      const handlers = new Set();
      const signal = {
        aborted: false,
        addEventListener: (_type, handler) => handlers.add(handler),
        removeEventListener: (_type, handler) => handlers.delete(handler),
      };
      const abort = () => {
        signal.aborted = true;
        for (const handler of [...handlers]) handler();
      };
      return { signal, abort };
    }

    it('aborting removes a subscription', () => {
      const { globalListeners } = load();
      const { signal, abort } = oldController();
      globalListeners.subscribe({}, { signal });
      abort();
      expect(globalListeners.listeners()).to.have.length(0);
    });

    it('waitFor rejects with an AbortError', async () => {
      const { Bus, waitFor } = load();
      const { signal, abort } = oldController();
      const next = waitFor(new Bus(), 'a', { signal });
      abort();
      expect((await rejection(next)).name).to.equal('AbortError');
    });
  });

  const stalled = () => {};
  const RUNTIMES = {
    "with Node's modules and fake timers": { process, setTimeout: stalled, setImmediate: stalled },
    'with MessageChannel and fake timers': { MessageChannel, setTimeout: stalled },
    'with setTimeout alone': { setTimeout },
  };
  for (const [kind, globals] of Object.entries(RUNTIMES)) {
    it(`${kind}, background listeners run in order`, async () => {
      const { Bus, drain } = load(globals);
      const handler = sinon.spy();
      new Bus().on('a', handler, { async: true }).broadcast('a', 1).broadcast('a', 2);
      await drain();
      expect(handler.args).to.eql([[1], [2]]);
    });
  }
});
