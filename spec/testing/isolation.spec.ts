import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, deferred, drain, globalListeners, withListeners } from '../../lib';
import { first } from '../../lib/hooks';
import { listen } from '../../lib/listeners';
import {
  checkpoint,
  fakeAsync,
  reset,
  startRecording,
  stubPublisher,
  withoutGlobalListeners,
} from '../../lib/testing';
import { collectGarbage, fail, journal, tick } from '../support/helpers';

class Shop extends Bus {
  open() {
    return 'real';
  }
}

describe('withoutGlobalListeners', () => {
  let log, say, shop;
  const sell = () => void shop.broadcast('sold');
  beforeEach(() => {
    ({ log, say } = journal());
    shop = new Shop().on('sold', say('local'));
    globalListeners.on('sold', say('global', 'answer'), { immediate: true });
    Shop.on('sold', say('class'));
  });

  it('leaves local and temporary listeners', () => {
    withListeners({ sold: say('temporary') }, () => withoutGlobalListeners(sell));
    expect(log).to.eql(['local', 'temporary']);
  });

  it("returns the block's value", async () => {
    expect([withoutGlobalListeners(() => 1), await withoutGlobalListeners(() => tick(2))]).to.eql([
      1, 2,
    ]);
  });

  it('follows the async context, and no other', async () => {
    const block = withoutGlobalListeners(() => tick().then(sell));
    sell();
    await block;
    expect(log).to.eql(['local', 'global', 'class', 'local']);
  });

  it('holds for a broadcast that is released after it', () => {
    deferred(() => withoutGlobalListeners(sell));
    expect(log).to.eql(['local']);
  });

  it('holds for hooks', () => {
    expect(withoutGlobalListeners(() => first(shop, 'sold'))).to.equal(undefined);
  });

  it('shows in listeners()', () => {
    expect(withoutGlobalListeners(() => shop.listeners('sold'))).to.have.length(1);
  });
});

describe('checkpoint', () => {
  let log, say;
  const sell = () => void new Shop().broadcast('sold');
  beforeEach(() => ({ log, say } = journal()));

  it('removes later listeners, and keeps earlier ones', () => {
    Shop.on('sold', say('start-up'));
    const restore = checkpoint();
    Shop.on('sold', say('class'));
    globalListeners.on('sold', say('global'));
    restore();
    sell();
    expect(log).to.eql(['start-up']);
  });

  const CHANGES = {
    reset,
    unsubscribe: () => globalListeners.unsubscribe('first'),
    'a replacement by id': () => globalListeners.on('sold', fail, { id: 'first' }),
    off: () => globalListeners.off('sold'),
    'a call of a once handler': sell,
  };
  for (const [change, act] of Object.entries(CHANGES)) {
    it(`undoes ${change}, again and again, and keeps the order`, () => {
      globalListeners.on('sold', say(1), { id: 'first' }).once(['sold', 'refunded'], say(2));
      Shop.subscribe({ sold: say(3) });
      globalListeners.on(/sold/, say(4)).on('sold', say(0), { priority: 1 });
      const restore = checkpoint();
      for (let i = 0; i < 2; i++) {
        act();
        restore();
      }
      log.length = 0;
      sell();
      expect(log).to.eql([0, 1, 2, 3, 4]);
    });
  }

  it('puts back each of very many listeners once', () => {
    const handlers = Array.from({ length: 1500 }, () => () => {});
    for (const handler of handlers) globalListeners.on('sold', handler);
    const restore = checkpoint();
    globalListeners.unsubscribe(handlers.slice(0, 10));
    restore();
    expect(new Shop().listeners('sold')).to.have.ordered.members(handlers);
  });

  it('leaves out a listener whose signal has aborted', () => {
    const controller = new AbortController();
    globalListeners.on('sold', fail, { signal: controller.signal });
    const restore = checkpoint();
    controller.abort();
    restore();
    expect(globalListeners.listeners()).to.eql([]);
  });

  it('keeps a signal and the undo of listen working', () => {
    const controller = new AbortController();
    globalListeners.on('sold', fail, { signal: controller.signal });
    const undo = listen(Shop, { sold: fail });
    checkpoint()();
    controller.abort();
    undo();
    expect(globalListeners.listeners()).to.eql([]);
  });

  it("doesn't keep a weak listener alive", async () => {
    globalListeners.subscribe({ sold: fail }, { weak: true });
    const restore = checkpoint();
    await collectGarbage();
    restore();
    expect(globalListeners.listeners()).to.eql([]);
  });

  it('puts the configuration back', () => {
    const broadcaster = (name) => ({ broadcast: say(name) });
    configure({ broadcasters: { default: broadcaster('default') }, onUnheard: say('unheard') });
    const restore = checkpoint();
    configure({
      broadcasters: { default: undefined, later: broadcaster('later') },
      onUnheard: fail,
    });
    restore();
    new Shop().subscribe({ sold: fail }).broadcast('sold').broadcast('other');
    expect(log).to.eql(['default', 'unheard']);
    expect(() => new Shop().on('sold', fail, { async: 'later' })).to.throw('Unknown broadcaster');
  });

  it('ends later recordings only', () => {
    const earlier = startRecording();
    const restore = checkpoint();
    const later = startRecording();
    restore();
    sell();
    expect([earlier.broadcasts.length, later.broadcasts.length]).to.eql([1, 0]);
  });

  it('ends later stubs', () => {
    const restore = checkpoint();
    stubPublisher(Shop, 'open', 'opened');
    restore();
    expect(new Shop().open()).to.equal('real');
  });

  it('gives a hook that takes no callback', () => {
    expect(checkpoint()).to.have.length(0);
  });
});

describe('A stand-in inside deferred', () => {
  let real, bus;
  beforeEach(() => {
    real = sinon.spy();
    bus = new Bus();
  });

  it('takes the delivery at its release', async () => {
    bus.on('a', real, { async: true });
    expect(deferred(() => fakeAsync(() => bus.broadcast('a')))).to.have.length(1);
    await drain();
    sinon.assert.notCalled(real);
  });

  it('takes what a held listener broadcasts in turn', async () => {
    bus.on('a', () => tick().then(() => bus.broadcast('b'))).on('b', real, { async: true });
    expect(await deferred(async () => fakeAsync(() => bus.broadcast('a')))).to.have.length(1);
    await drain();
    sinon.assert.notCalled(real);
  });

  it('takes its own part of a batch', async () => {
    bus.on('a', real, { async: true, batch: true });
    const [faked] = deferred(() => {
      bus.broadcast('a', 1);
      const deliveries = fakeAsync(() => bus.broadcast('a', 2));
      bus.broadcast('a', 3);
      return deliveries;
    });
    await drain();
    expect([real.args, faked.args]).to.eql([[[[[1], [3]]]], [[[2]]]]);
  });
});
