import { expect } from 'chai';
import sinon from 'sinon';
import {
  Bus,
  configure,
  deferred,
  drain,
  globalListeners,
  muted,
  Publisher,
  UnknownEventError,
} from '../../lib';
import {
  fakeAsync,
  inlineAsync,
  record,
  reset,
  startRecording,
  stubPublisher,
} from '../../lib/testing';
import { boom, fail, thrown, tick } from '../support/helpers';

const bus = new Bus();
const ring = (...args) => void bus.broadcast('rang', ...args);
const RING = `${__filename}:24`;
const events = (broadcasts) => broadcasts.map(({ args }) => args[0]);

describe('record', () => {
  it("returns the block's broadcasts with their source, or a promise of them", async () => {
    expect(record(() => ring(1))).to.eql([
      { event: 'rang', args: [1], publisher: bus, source: RING },
    ]);
    const recorded = record(() => tick(2).then(ring));
    ring('outside');
    expect(events(await recorded)).to.eql([2]);
  });

  it('is no listener', () => {
    const onUnheard = sinon.spy();
    configure({ onUnheard });
    record(() => ring(expect(bus.listeners()).to.eql([])));
    sinon.assert.calledOnce(onUnheard);
  });

  it('sees what gets out of deferred and muted blocks within it, and ignores those around it', () => {
    const broadcasts = record(() => [
      muted(() => ring(1)),
      thrown(() => deferred(() => fail(ring(2)))),
      deferred(() => ring(3)),
    ]);
    expect(broadcasts.map(({ args, source }) => [...args, source])).to.eql([[3, RING]]);
    expect(events(muted(() => deferred(() => record(() => ring(4)))))).to.eql([4]);
  });
});

describe('startRecording', () => {
  it('records the whole process until stopped or disposed', async () => {
    const elsewhere = tick(1).then(ring);
    const stopped = startRecording();
    let disposed;
    {
      using recording = startRecording();
      disposed = recording;
      await elsewhere;
    }
    ring(2);
    stopped.stop();
    stopped.stop();
    ring(3);
    expect([
      events(disposed.broadcasts),
      events(stopped.broadcasts),
      events(record(() => ring(4))),
    ]).to.eql([[1], [1, 2], [4]]);
  });
});

describe('stubPublisher', () => {
  class Cancel extends Publisher {
    static broadcasts = ['done', 'failed'];
    call() {
      return 'real';
    }
    async callAsync() {}
  }

  it('makes the method of a class only broadcast, until restored', () => {
    const stub = stubPublisher(Cancel, 'call', 'failed', 7);
    const cancel = new Cancel();
    expect(() => cancel.call()).to.broadcast({ event: 'failed', args: [7], from: cancel });
    stub.restore();
    expect(cancel.call()).to.equal('real');
  });

  it('refuses a frozen publisher, and points to its class', () => {
    const frozen = Object.freeze(new Cancel());
    expect(() => stubPublisher(frozen, 'call', 'done')).to.throw(TypeError, 'Stub its class');
  });

  it('returns the value that it is given', () => {
    stubPublisher(Cancel, 'call', 'done').returns(7);
    expect(() => expect(new Cancel().call()).to.equal(7)).to.broadcast('done');
  });

  it('returns its publisher when it is told to', () => {
    stubPublisher(Cancel, 'call', 'done').returnsThis();
    const cancel = new Cancel();
    expect(cancel.call()).to.equal(cancel);
  });

  for (const method of ['call', 'callAsync']) {
    it(`makes ${method} resolve with a value, after its listeners`, async () => {
      stubPublisher(Cancel, method, 'done').resolves(7);
      const log = [];
      const cancel = new Cancel().on('done', () => tick().then(() => log.push('heard')));
      await cancel[method]().then((value) => log.push(value));
      expect(log).to.eql(['heard', 7]);
    });
  }

  it('stubs one instance, until disposed', () => {
    const cancel = new Cancel();
    {
      using _stub = stubPublisher(cancel, 'call', 'done');
      expect(() => [cancel.call(), new Cancel().call()]).to.broadcast({ event: 'done', times: 1 });
    }
    expect(Object.hasOwn(cancel, 'call')).to.equal(false);
  });

  it('awaits the listeners of an async method', async () => {
    const finished = sinon.spy();
    stubPublisher(Cancel, 'callAsync', 'done');
    await new Cancel().on('done', () => tick().then(finished)).callAsync();
    sinon.assert.calledOnce(finished);
  });

  it('replaces an earlier stub, so the order of restoring does not matter', () => {
    const stubs = [stubPublisher(Cancel, 'call', 'done'), stubPublisher(Cancel, 'call', 'failed')];
    expect(() => new Cancel().call()).to.broadcast('failed');
    for (const stub of stubs) stub.restore();
    expect(new Cancel().call()).to.equal('real');
  });

  it('refuses a wrong target, method or event', () => {
    expect(() => stubPublisher(Date, 'getTime', 'a')).to.throw(
      TypeError,
      'a publisher or a publisher class',
    );
    expect(() => stubPublisher(Cancel, 'cal', 'done')).to.throw(
      TypeError,
      'Cancel has no method "cal" to stub. Did you mean "call"?',
    );
    expect(() => stubPublisher(Cancel, 'call', 'don')).to.throw(UnknownEventError);
  });
});

describe('fakeAsync and inlineAsync', () => {
  let shop, mailer, plain;
  beforeEach(() => {
    [mailer, plain] = [{ sold: sinon.spy() }, sinon.spy()];
    shop = new Bus()
      .subscribe(mailer, { async: true })
      .subscribe(mailer, { broadcaster: { broadcast: fail } })
      .on('sold', plain);
  });

  it('return the deliveries unsent', async () => {
    const delivery = {
      listener: mailer,
      method: 'sold',
      event: 'sold',
      args: [1],
      publisher: shop,
    };
    expect(fakeAsync(() => void shop.broadcast('sold', 1))).to.eql([delivery, delivery]);
    expect(await fakeAsync(async () => shop.broadcastAsync('sold', await tick(1)))).to.eql([
      delivery,
      delivery,
    ]);
    await drain();
    expect([mailer.sold.callCount, plain.callCount]).to.eql([0, 2]);
  });

  it('or call the listeners at once, within the block only', async () => {
    expect(
      fakeAsync(() => expect(inlineAsync(() => shop.broadcast('sold'))).to.equal(shop)),
    ).to.eql([]);
    sinon.assert.calledTwice(mailer.sold);
    expect(() => shop.broadcast('sold')).to.throw(boom);
    await drain();
  });
});

describe('reset', () => {
  it('clears global listeners, configuration, stubs and recordings', () => {
    globalListeners.subscribe({});
    configure({ onUnheard: fail });
    stubPublisher(bus, 'clear', 'a');
    const recording = startRecording();
    reset();
    ring();
    expect([globalListeners.listeners(), recording.broadcasts, bus.clear()]).to.eql([[], [], bus]);
  });
});
