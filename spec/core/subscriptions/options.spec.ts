import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, globalListeners, Publisher, withListeners } from '../../../lib';
import { collectGarbage, journal, tick } from '../../support/helpers';

describe('The option', () => {
  it('on picks events by name, names, pattern or predicate', () => {
    const heard = (on) => {
      const { log, say } = journal();
      new Bus()
        .subscribe({ a: say('a'), ba: say('ba'), c: say('c') }, { on })
        .broadcast('a')
        .broadcast('a')
        .broadcast('ba')
        .broadcast('c');
      return log.join();
    };
    expect(['a', ['ba', 'c'], /a/g, /A/iy, (event) => event > 'b'].map(heard)).to.eql([
      'a,a',
      'ba,c',
      'a,a,ba',
      'a,a,ba',
      'ba,c',
    ]);
  });

  it('on asks a predicate at every broadcast', () => {
    let open = false;
    const handler = sinon.spy();
    const bus = new Bus().on(() => open, handler);
    for (let i = 0; i < 100; i++) bus.broadcast('a');
    open = true;
    bus.broadcast('a');
    sinon.assert.calledOnce(handler);
  });

  it('with names the method, also behind a prefix', () => {
    const { log, say } = journal();
    const listener = { a: say('a'), log: say('log'), onLog: say('onLog') };
    new Bus()
      .subscribe(listener, { with: 'log' })
      .subscribe(listener, { with: 'log', prefix: true })
      .broadcast('a');
    expect(log).to.eql(['log', 'onLog']);
  });

  it('prefix goes before the name, in either style', () => {
    const { log, say } = journal();
    const listener = {
      orderPlaced: say('bare'),
      onOrderPlaced: say('on'),
      after_order_placed: say('after'),
      whenOrderPlaced: say('when'),
    };
    const bus = new Bus()
      .subscribe(listener, { prefix: true })
      .subscribe(listener, { prefix: 'after' })
      .subscribe(listener, { prefix: false });
    configure({ defaultPrefix: 'when' });
    bus.subscribe(listener, { prefix: true }).broadcast('order_placed');
    expect(log).to.eql(['on', 'after', 'bare', 'when']);
  });

  it('scope limits it to classes, by class or by name, with their subclasses', () => {
    class A extends Bus {}
    class B extends A {}
    class C extends Bus {}
    const heard = (scope) => {
      const names = [];
      withListeners({ a: (name) => names.push(name) }, { scope }, () =>
        [A, B, C].forEach((Class) => new Class().broadcast('a', Class.name)),
      );
      return names.join('');
    };
    expect([A, 'A', B, ['B', C], 'D'].map(heard)).to.eql(['AB', 'AB', 'B', 'BC', '']);
  });

  it('scope by name copes with a base that has no prototype chain', () => {
    function Bare() {}
    Bare.prototype = Object.create(null);
    expect(new (Publisher.mixin(Bare))().subscribe({}, { scope: 'Other' }).listeners()).to.eql([]);
  });

  it('envelope gives one argument, whose args are its own', () => {
    const [catchAll, later] = [sinon.spy(), sinon.spy()];
    const bus = new Bus()
      .on(/./, ({ args }) => args.pop(), { envelope: true })
      .subscribe({ catchAll }, { with: 'catchAll', envelope: true })
      .on('a', later);
    bus.broadcast('a', 1, 2);
    expect([catchAll.args, later.args]).to.eql([
      [[{ event: 'a', args: [1, 2], publisher: bus }]],
      [[1, 2]],
    ]);
  });

  it('once removes it just before its first call, and not for an event that it lacks', () => {
    const a = sinon.spy(() => bus.broadcast('a'));
    const bus = new Bus().subscribe({ a }, { once: true });
    bus.broadcast('b').broadcast('a');
    sinon.assert.calledOnce(a);
  });

  it('untilTrue removes it when it returns true, or a promise of true', async () => {
    const [now, later] = [sinon.spy((value) => value), sinon.spy(async (value) => value)];
    const bus = new Bus().on('a', now, { untilTrue: true }).on('a', later, { untilTrue: true });
    for (const value of [1, 'yes', true, true]) await tick(bus.broadcast('a', value));
    expect([now.callCount, later.callCount]).to.eql([3, 3]);
  });

  describe('signal', () => {
    it('removes it, before any abort handler can reach it', () => {
      const [controller, handler, bus] = [new AbortController(), sinon.spy(), new Bus()];
      controller.signal.addEventListener('abort', () => bus.broadcast('a', 2));
      bus.on('a', handler, { signal: controller.signal }).broadcast('a', 1);
      controller.abort();
      expect([handler.args, globalListeners.listeners(), bus.listeners()]).to.eql([[[1]], [], []]);
    });

    it('subscribes nothing when it has aborted already', () => {
      const kept = {};
      expect(
        globalListeners
          .subscribe(kept, { id: 1 })
          .subscribe({}, { id: 1, signal: AbortSignal.abort() })
          .listeners(),
      ).to.have.members([kept]);
    });

    it('gets one abort handler, which goes with its last subscription', () => {
      const { signal } = new AbortController();
      const buses = Array.from({ length: 20 }, () => new Bus().subscribe({}, { signal }));
      withListeners({}, { signal }, () => buses.slice(1).forEach((bus) => bus.clear()));
      expect(getEventListeners(signal, 'abort')).to.have.length(1);
      buses[0].clear();
      expect(getEventListeners(signal, 'abort')).to.have.length(0);
    });
  });

  it('weak lets the listener be collected, and until then works as any other', async () => {
    const { log, say } = journal();
    const [kept, removed] = [{ a: say('kept') }, { a: say('removed') }];
    const { signal } = new AbortController();
    const bus = new Bus()
      .subscribe(kept, { weak: true })
      .subscribe(removed, { weak: true })
      .unsubscribe(removed);
    bus.subscribe({ a: say('weak') }, { weak: true, signal }).subscribe({ a: say('strong') });
    globalListeners.subscribe({ a: say('global') }, { weak: true });
    await collectGarbage();
    bus.broadcast('a');
    expect(log).to.eql(['kept', 'strong']);
    expect(bus.listeners()).to.have.length(2).and.include(kept);
    expect(getEventListeners(signal, 'abort'), 'the subscription itself is gone').to.eql([]);
  });

  it('id replaces the subscription with that id, on the same publisher or among the global ones', () => {
    const { log, say } = journal();
    new Bus().on('a', say('other publisher'), { id: 'a' });
    globalListeners.on('a', say('old global'), { id: 'a' });
    Bus.subscribe({ a: say('global') }, { id: 'a' });
    new Bus()
      .on('a', say('old'), { id: 'a' })
      .on('a', say('no id'))
      .subscribe({ a: say('new') }, { id: 'a' })
      .broadcast('a');
    expect(log).to.eql(['no id', 'new', 'global']);
  });

  it('is read when subscribing, so changing the object later changes nothing', () => {
    const handler = sinon.spy();
    const options = { on: ['a'], scope: [Bus] };
    const bus = new Bus().subscribe({ a: handler }, options);
    options.on.pop();
    options.scope.pop();
    bus.broadcast('a');
    sinon.assert.calledOnce(handler);
  });
});
