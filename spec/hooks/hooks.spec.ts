import { expect } from 'chai';
import sinon from 'sinon';
import {
  Bus,
  configure,
  deferred,
  drain,
  globalListeners,
  inline,
  muted,
  STOP,
  UnknownEventError,
  withListeners,
} from '../../lib';
import * as hooks from '../../lib/hooks';
import { lax, stream, waitFor } from '../../lib/listeners';
import {
  boom,
  fail,
  failLater,
  journal,
  rejection,
  tick,
  unhandledRejections,
} from '../support/helpers';

const { around, bubble, collect, collectAsync } = hooks;

for (const suffix of ['', 'Async']) {
  describe(`The hooks${suffix && ', awaiting'}`, () => {
    const [collect, first, all, filter, bubble] = [
      'collect',
      'first',
      'all',
      'filter',
      'bubble',
    ].map((name) => hooks[name + suffix]);
    const answering = (...results) =>
      results.reduce(
        (bus, result) =>
          bus.on('a', (...args) => {
            const answer = typeof result === 'function' ? result(...args) : result;
            return suffix ? tick(answer) : answer;
          }),
        new Bus(),
      );

    it('collect gives every result, until STOP', async () => {
      expect(
        await collect(
          answering(1, undefined, false, (n) => n, STOP, fail),
          'a',
          2,
        ),
      ).to.eql([1, undefined, false, 2]);
    });

    it('first gives the first answer, and calls no later listener', async () => {
      expect(await first(answering(undefined, null, false, 0, fail), 'a')).to.equal(0);
      expect([await first(answering(false), 'a'), await first(answering(STOP, fail), 'a')]).to.eql([
        undefined,
        undefined,
      ]);
    });

    it('all halts at false, null or STOP', async () => {
      expect(await all(answering(1, undefined, 0), 'a')).to.eql({
        results: [1, undefined, 0],
        halted: false,
      });
      for (const halt of [false, null, STOP])
        expect(await all(answering(1, halt, fail), 'a')).to.eql({ results: [1], halted: true });
    });

    it('filter passes the value along', async () => {
      expect(
        await filter(
          answering(
            (n, by) => n * by,
            undefined,
            (n) => n + 1,
            STOP,
            fail,
          ),
          'a',
          2,
          10,
        ),
      ).to.equal(21);
      expect([await filter(answering(null), 'a', 1), await filter(new Bus(), 'a', 1)]).to.eql([
        null,
        1,
      ]);
    });

    it('bubble goes from the deepest path up, calling a subscription once at most', async () => {
      const { log, say } = journal();
      const bus = answering(null)
        .on('a', say('a'))
        .on('a:b', say('a:b'))
        .on(/^a/, ({ event }) => void log.push(`any ${event}`), { envelope: true });
      bus.subscribe({ aBC: () => void bus.on('a', say('too late')) }).on('a:c', fail);
      expect(await bubble(bus, 'a:b:c')).to.equal(true);
      expect(log).to.eql(['any a:b:c', 'a:b', 'a']);
      for (const halt of [false, STOP])
        expect(await bubble(answering(halt, fail), 'a:b')).to.equal(false);
      expect(
        await bubble(
          answering(fail).on('a:b', () => false),
          'a:b',
        ),
      ).to.equal(false);
    });

    it('use the same subscriptions, order and options', async () => {
      const onError = sinon.spy();
      const bus = answering('local')
        .subscribe({ onA: () => 'once' }, { prefix: true, once: true })
        .on('a', suffix ? failLater : fail, { onError });
      globalListeners
        .on('a', () => 'global')
        .on('a', () => 'first', { priority: 1 })
        .on('a', fail, { scope: 'Other' });
      expect(await withListeners({ a: () => 'temporary' }, () => collect(bus, 'a'))).to.eql([
        'first',
        'local',
        'once',
        'global',
        'temporary',
      ]);
      expect(await all(bus, 'a')).to.eql({ results: ['first', 'local', 'global'], halted: false });
      sinon.assert.calledTwice(onError);
    });

    it('are never held or muted, and are recorded', async () => {
      await expect(async () =>
        expect(await muted(() => deferred(() => first(answering(1), 'a', 2)))).to.equal(1),
      ).to.broadcast('a', 2);
    });

    it('tell async subscriptions, but take no answer from them', async () => {
      const told = sinon.stub().returns('late');
      const bus = new Bus()
        .on('a', told, { async: true })
        .on('a', told, { async: inline })
        .on('a', () => 'now', { broadcaster: inline });
      expect([await collect(bus, 'a'), await first(bus, 'a')]).to.eql([['now'], 'now']);
      await drain();
      expect(told.callCount).to.equal(4);
    });

    it('let errors through, check the event, and report an unheard one once', async () => {
      class Declared extends Bus {
        static broadcasts = ['a:b'];
      }
      const onUnheard = sinon.spy();
      configure({ onUnheard });
      for (const hook of [collect, first, all, filter, bubble]) {
        const failure = (...args) => rejection((async () => hook(...args))());
        expect(await failure(answering(fail), 'a')).to.equal(boom);
        expect(await failure(new Declared(), 'x')).to.be.instanceOf(UnknownEventError);
        expect((await failure({}, 'a')).message).to.contain('must be a publisher');
        await hook(new Declared(), 'a:b');
      }
      await bubble(answering(1), 'a:b');
      expect(onUnheard.args.map(([{ event }]) => event)).to.eql(Array(5).fill('a:b'));
    });
  });
}

describe('A promise given to a synchronous hook', () => {
  it('is refused, with the name of the async twin, and its rejection is not lost', async () => {
    for (const name of ['first', 'all', 'filter', 'bubble']) {
      const rejections = await unhandledRejections(() =>
        expect(() => hooks[name](new Bus().on('a', failLater), 'a')).to.throw(
          TypeError,
          `Use ${name}Async.`,
        ),
      );
      expect(rejections).to.eql([boom]);
    }
  });

  it('is a result like any other for collect', async () => {
    const bus = new Bus().on('a', async () => 1).on('a', failLater, { onError() {} });
    expect([await Promise.all(collect(bus, 'a')), await collectAsync(bus, 'a')]).to.eql([
      [1, undefined],
      [1],
    ]);
  });
});

describe('Listener tools', () => {
  it('give no answer of their own', () => {
    const bus = new Bus().subscribe(lax({ a: () => [] }));
    void [waitFor(bus, 'a'), stream(bus, 'a')];
    expect([
      collect(bus, 'a'),
      hooks.filter(bus, 'b', 5),
      around(bus, 'b', [], () => 'core'),
    ]).to.eql([[[]], 5, 'core']);
  });
});

describe('bubble', () => {
  it('is recorded level by level', () => {
    expect(() => bubble(new Bus(), 'a:b:c', 1)).to.broadcastInOrder('a:b:c', 'a:b', {
      event: 'a',
      args: [1],
    });
  });
});

describe('around', () => {
  const core = (...args) => `core(${args})`;

  it('nests the listeners, the first outermost, keeping or replacing the arguments', () => {
    const bus = new Bus()
      .on('a', (next) => `outer(${next()})`)
      .subscribe({})
      .subscribe({ a: (next, x, y) => `inner(${next(y, x)})` });
    expect(around(bus, 'a', [1, 2], core)).to.equal('outer(inner(core(2,1)))');
    expect(around(bus, 'b', [1], core)).to.equal('core(1)');
  });

  it('skips the core when a listener does not call next, and repeats it when one calls it again', () => {
    expect(
      around(
        new Bus().on('a', () => 'cached'),
        'a',
        [],
        fail,
      ),
    ).to.equal('cached');
    expect(
      around(
        new Bus().on('a', () => STOP),
        'a',
        [],
        fail,
      ),
    ).to.equal(undefined);
    expect(
      around(
        new Bus().on('a', (next) => next(1) + next(2)).once('a', (next) => `once ${next()}`),
        'a',
        [],
        core,
      ),
    ).to.equal('once core(1)core(2)');
  });

  it('works for an async core', async () => {
    const bus = new Bus()
      .on('a', async (next) => `${await next()}!`)
      .on('a', (next, n) => next(n + 1));
    expect(await muted(() => around(bus, 'a', [1], async (n) => core(await tick(n))))).to.equal(
      'core(2)!',
    );
  });

  it('only tells async and envelope subscriptions', async () => {
    const [told, logged] = [sinon.spy((next) => next()), sinon.spy()];
    const bus = new Bus().on('a', told, { async: true }).on(/./, logged, { envelope: true });
    const counted = sinon.spy(core);
    expect(around(bus, 'a', [1], counted)).to.equal('core(1)');
    await drain();
    expect([told.firstCall.args[1], logged.firstCall.firstArg.args, counted.callCount]).to.eql([
      1,
      [1],
      1,
    ]);
  });

  it("goes on after a listener's error that onError took, running the core once", async () => {
    for (const listener of [
      fail,
      failLater,
      (next) => fail(next()),
      async (next) => fail(await next()),
    ]) {
      const [onError, counted] = [sinon.spy(), sinon.spy(core)];
      expect(await around(new Bus().on('a', listener, { onError }), 'a', [1], counted)).to.equal(
        'core(1)',
      );
      expect([onError.callCount, counted.callCount]).to.eql([1, 1]);
    }
  });

  it("never gives the core's error to onError", async () => {
    const onError = sinon.spy();
    configure({ onError });
    const bus = new Bus().on('a', (next) => next()).on('a', (next) => next());
    expect(() => around(bus, 'a', [], fail)).to.throw(boom);
    expect(await rejection(around(bus, 'a', [], failLater))).to.equal(boom);
    sinon.assert.notCalled(onError);
  });

  it('is recorded, may be unheard, and refuses mistakes', () => {
    const onUnheard = sinon.spy();
    configure({ onUnheard });
    expect(() => around(new Bus(), 'a', [1], core)).to.broadcast({
      event: 'a',
      args: [1],
      times: 1,
    });
    around(
      new Bus().on('a', (next) => next()),
      'a',
      [],
      core,
    );
    sinon.assert.calledOnce(onUnheard);
    expect(() => around(new Bus(), 'a', 1, core)).to.throw(TypeError, 'an array');
    expect(() => around(new Bus(), 'a', [])).to.throw(TypeError, 'The core must be a function');
  });
});
