import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, muted, withListeners } from '../../../lib';
import { fakeAsync } from '../../../lib/testing';
import { collectGarbage, fail, thrown, tick } from '../../support/helpers';

describe('A block', () => {
  const bus = new Bus();

  it('leaves the code after it in the block around it', async () => {
    const listener = { a: sinon.spy() };
    await withListeners(listener, async () => {
      muted(() => {});
      thrown(() => muted(fail));
      const pending = muted(tick);
      bus.broadcast('a');
      await pending;
      bus.broadcast('a');
    });
    sinon.assert.calledTwice(listener.a);
  });

  it('leaves its timers in the block around it', async () => {
    const listener = { a: sinon.spy() };
    await withListeners(listener, () => muted(() => [tick().then(() => bus.broadcast('a'))])[0]);
    sinon.assert.calledOnce(listener.a);
  });

  it("leaves the application's own async context alone", async () => {
    const storage = new AsyncLocalStorage();
    const readAfterBlock = () => {
      muted(() => {});
      return tick().then(() => storage.getStore());
    };
    const store = await storage.run('mine', readAfterBlock);
    storage.disable();
    expect(store).to.equal('mine');
  });

  it('lets go of earlier ones, when each is opened in the one before', async () => {
    const references = [];
    let countWhileOpen;
    await new Promise((finish) => {
      function openNext() {
        const listener = {};
        references.push(new WeakRef(listener));
        void withListeners(listener, async () => {
          bus.broadcast('a');
          await tick();
          if (references.length < 20) return openNext();
          await collectGarbage();
          bus.broadcast('a');
          await collectGarbage();
          countWhileOpen = references.filter((reference) => reference.deref()).length;
          finish();
        });
      }
      openNext();
    });
    expect(countWhileOpen).to.be.at.most(2);
  });

  it('keeps its stand-in for a broadcast that is released after it', () => {
    const broadcaster = { broadcast: sinon.spy() };
    const shop = new Bus().on('a', () => {}, { broadcaster });
    deferred(() => fakeAsync(() => shop.broadcast('a')));
    sinon.assert.notCalled(broadcaster.broadcast);
  });
});
