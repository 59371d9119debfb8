import { expect } from 'chai';
import sinon from 'sinon';
import {
  Bus,
  configure,
  deferred,
  drain,
  globalListeners,
  muted,
  STOP,
  withListeners,
} from '../../../lib';
import {
  boom,
  fail,
  failLater,
  journal,
  rejection,
  sleep,
  thrown,
  tick,
} from '../../support/helpers';

let bus, log, say;
const start = () => {
  ({ log, say } = journal());
  bus = new Bus().on('a', (value) => void log.push(value));
};

describe('deferred', () => {
  beforeEach(start);

  it('delivers in order when the block succeeds, and returns its value', () => {
    expect(
      deferred(() => bus.broadcast('a', 1).broadcast('a', 2) && say('end', 'value')()),
    ).to.equal('value');
    expect(log).to.eql(['end', 1, 2]);
  });

  it('drops the broadcasts when it fails', async () => {
    expect(() => deferred(() => fail(bus.broadcast('a', 1)))).to.throw(boom);
    expect(await rejection(deferred(() => failLater(bus.broadcast('a', 2))))).to.equal(boom);
    expect(log).to.eql([]);
  });

  it('awaits the listeners after an async block, within which broadcastAsync resolves at once', async () => {
    bus.on('a', async (n) => log.push(await tick(`slow ${n}`)));
    expect(
      await deferred(async () => {
        await bus.broadcast('a', 1).broadcastAsync('a', 2);
        return say('end', 'value')();
      }),
    ).to.equal('value');
    expect(log).to.eql(['end', 1, 'slow 1', 2, 'slow 2']);
  });

  it('nests like savepoints', () => {
    deferred(() => {
      bus.broadcast('a', 1);
      thrown(() => deferred(() => fail(bus.broadcast('a', 'undone'))));
      deferred(() => bus.broadcast('a', 2));
      log.push('end');
    });
    thrown(() => deferred(() => fail(deferred(() => bus.broadcast('a', 'undone')))));
    expect(log).to.eql(['end', 1, 2]);
  });

  it('gives an inner block that outlives the outer the fate of the outer', async () => {
    const inner = [];
    const startInner = (value) =>
      void inner.push(deferred(() => tick(void bus.broadcast('a', value))));
    thrown(() => deferred(() => fail(startInner('undone'))));
    deferred(() => startInner('kept'));
    await Promise.all(inner);
    expect(log).to.eql(['kept']);
  });

  it('keeps concurrent blocks apart', async () => {
    await Promise.allSettled(
      [1, 2, 3, 4].map((n) =>
        deferred(async () => {
          bus.broadcast('a', await sleep(n, n));
          if (await sleep(5, n % 2)) fail();
        }),
      ),
    );
    expect(log).to.have.members([2, 4]);
  });

  it('reaches those subscribed at the broadcast, temporary ones too, unless removed since', () => {
    const removed = say('removed');
    deferred(() => {
      withListeners({ a: say('temporary') }, () => bus.on('a', removed).broadcast('a', 1));
      bus.on('a', say('too late')).unsubscribe(removed);
    });
    expect(log).to.eql([1, 'temporary']);
  });

  it('holds neither what listeners broadcast on release nor what comes after the block', async () => {
    bus.on('b', () => bus.broadcast('a', 'caused') && log.push('after'));
    deferred(() => setImmediate(() => bus.broadcast('a', 'late'), bus.broadcast('b')));
    await withListeners({}, tick);
    expect(log).to.eql(['caused', 'after', 'late']);
  });

  it('delivers the other broadcasts when a listener fails, and then reports all errors', async () => {
    const block = () => void bus.broadcast('b').broadcast('a', 1).broadcast('b');
    bus.on('b', fail).on('b', say('skipped'));
    for (const error of [
      thrown(() => deferred(block)),
      await rejection(deferred(async () => block())),
    ]) {
      expect(error)
        .to.be.instanceOf(AggregateError)
        .and.deep.include({ errors: [boom, boom] });
      expect(error.message)
        .to.contain('block itself succeeded')
        .and.contain(error.errors[0].message);
    }
    expect(log).to.eql([1, 1]);
  });

  it('gives a failed enqueue to the caller of an async block, and to console.error after a synchronous one', async () => {
    const error = sinon.stub(console, 'error');
    bus.on('b', () => {}, { async: { broadcast: failLater } });
    expect((await rejection(deferred(async () => bus.broadcast('b')))).errors).to.eql([boom]);
    deferred(() => bus.broadcast('b'));
    await drain();
    sinon.assert.calledOnce(error);
  });

  it('tells onUnheard on release, and only of what nobody heard', () => {
    configure({ onUnheard: ({ event }) => log.push(`unheard ${event}`) });
    bus.on('now', () => {}, { immediate: true });
    deferred(
      () =>
        deferred(() => bus.broadcast('b').broadcast('now').broadcast('a', 1)) && log.push('end'),
    );
    expect(log).to.eql(['end', 'unheard b', 1]);
  });

  describe('with batch', () => {
    it('makes one call per event name, across publishers, after the other listeners', () => {
      globalListeners.subscribe(
        { a: (batch) => log.push(batch), b: (batch) => log.push(batch) },
        { batch: true, priority: 1 },
      );
      deferred(() => [
        bus.broadcast('a', 1, 2).broadcast('b'),
        deferred(() => new Bus().broadcast('a', 3)),
      ]);
      expect(log).to.eql([1, [[1, 2], [3]], [[]]]);
    });

    it('has one entry outside a block, and envelopes with envelope', () => {
      new Bus().on('a', (batch) => log.push(batch), { batch: true }).broadcast('a', 1);
      deferred(() =>
        bus.on('b', (batch) => log.push(batch), { batch: true, envelope: true }).broadcast('b', 2),
      );
      expect(log).to.eql([[[1]], [{ event: 'b', args: [2], publisher: bus }]]);
    });

    it('leaves out stopped broadcasts, keeps once, and reports its error', () => {
      const batched = sinon.spy(fail);
      configure({ onUnheard: fail });
      bus.on('b', (n) => n === 2 && STOP).on(['b', 'c'], batched, { batch: true, once: true });
      expect(
        thrown(() =>
          deferred(() => bus.broadcast('b', 1).broadcast('b', 2).broadcast('c').broadcast('b', 3)),
        ).errors,
      ).to.eql([boom]);
      expect(batched.args).to.eql([[[[1], [3]]]]);
    });
  });

  describe('with immediate', () => {
    it('is called at once, and not again', async () => {
      bus.on('a', async () => log.push(await tick('now')), { immediate: true });
      await deferred(() => deferred(() => bus.broadcastAsync('a', 1)).then(say('end')));
      expect(log).to.eql(['now', 'end', 1]);
    });

    it('stops the held listeners after it, and not those before', () => {
      bus.on('a', say('stop', STOP), { immediate: true }).on('a', say('after'));
      deferred(() => bus.broadcast('a', 'before'));
      expect(log).to.eql(['stop', 'before']);
    });
  });
});

describe('muted', () => {
  beforeEach(start);

  it("drops the block's broadcasts, except for immediate subscriptions, and returns its value", () => {
    configure({ onUnheard: fail });
    bus.on('a', say('immediate'), { immediate: true });
    expect(muted(() => bus.broadcast('a', 1).broadcast('b') && 'value')).to.equal('value');
    expect(log).to.eql(['immediate']);
  });

  it('follows the async context', async () => {
    const quiet = muted(async () => bus.broadcastAsync('a', await tick('muted')));
    bus.broadcast('a', 'outside');
    await quiet;
    expect(log).to.eql(['outside']);
  });

  it('wins over deferred, inside or outside it', () => {
    muted(() => deferred(() => bus.broadcast('a', 1)));
    deferred(() => muted(() => bus.broadcast('a', 2)).broadcast('a', 3));
    expect(log).to.eql([3]);
  });
});
