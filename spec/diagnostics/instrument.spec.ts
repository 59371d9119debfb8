import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, drain, inline, LoggerBroadcaster, STOP } from '../../lib';
import { JobFormat } from '../../lib/bullmq/job';
import { instrument } from '../../lib/diagnostics';
import { first } from '../../lib/hooks';
import { fakeAsync } from '../../lib/testing';
import { boom, fail, failLater, journal, rejection } from '../support/helpers';

describe('instrument', () => {
  let undos, calls, bus;
  const install = (wrap) => (undos.push(instrument(wrap)), undos.at(-1));
  const modes = () => calls.map(({ mode }) => mode);
  beforeEach(() => {
    [undos, calls, bus] = [[], [], new Bus()];
    install((call, next) => (calls.push(call), next()));
  });
  afterEach(() => undos.forEach((undo) => undo()));

  it("sees a listener's call", () => {
    const listener = { orderPlaced() {} };
    bus.subscribe(listener).broadcast('order_placed', 7);
    const call = { event: 'order_placed', args: [7], listener, publisher: bus, mode: 'inline' };
    expect(calls).to.eql([{ ...call, method: 'orderPlaced' }]);
  });

  it("sees a handler's call, which has no method", () => {
    const listener = sinon.spy();
    bus.on('a', listener).broadcast('a');
    expect(calls[0]).to.include({ listener, method: undefined });
  });

  it('sees a background call when it runs, and not at its hand-off', async () => {
    bus.on('a', () => {}, { async: true }).broadcast('a');
    expect(calls).to.eql([]);
    await drain();
    expect(modes()).to.eql(['background']);
  });

  it('sees a call on a worker, which has no publisher', () => {
    const listener = { a() {} };
    const job = { version: 1, listener: 'it', method: 'a', event: 'a', args: [7] };
    new JobFormat({ it: listener }, undefined).toListenerCall(job)();
    const call = { event: 'a', args: [7], listener, method: 'a', publisher: undefined };
    expect(calls).to.eql([{ ...call, mode: 'worker' }]);
  });

  it('sees a call through a broadcaster once', () => {
    const broadcaster = new LoggerBroadcaster({ info() {} }, inline);
    bus.on('a', () => {}, { broadcaster }).broadcast('a');
    expect(modes()).to.eql(['inline']);
  });

  it('sees a batch as one call', () => {
    bus.on('a', () => {}, { batch: true });
    deferred(() => bus.broadcast('a', 1).broadcast('a', 2));
    expect(calls.map(({ args }) => args)).to.eql([[[[1], [2]]]]);
  });

  it("sees a hook's call, and passes its answer on", () => {
    bus.on('a', () => 7);
    expect([first(bus, 'a'), modes()]).to.eql([7, ['inline']]);
  });

  it('sees no call that is not made', () => {
    bus.subscribe({ b() {} }).on('a', () => {}, { async: true });
    fakeAsync(() => bus.broadcast('a'));
    expect(calls).to.eql([]);
  });

  it('nests, with the oldest outermost', () => {
    const { log, say } = journal();
    for (const name of ['old', 'new']) {
      install((_call, next) => (log.push(`${name} in`), next(), log.push(`${name} out`)));
    }
    bus.on('a', say('listener')).broadcast('a');
    expect(log).to.eql(['old in', 'new in', 'listener', 'new out', 'old out']);
  });

  it('can report an error without swallowing it', () => {
    const report = sinon.spy();
    install((_call, next) => {
      try {
        return next();
      } catch (error) {
        report(error);
        throw error;
      }
    });
    expect(() => bus.on('a', fail).broadcast('a')).to.throw(boom);
    expect(report.args).to.eql([[boom]]);
  });

  it('passes a rejection on', async () => {
    expect(await rejection(bus.on('a', failLater).broadcastAsync('a'))).to.equal(boom);
  });

  it('passes STOP on', () => {
    bus
      .on('a', () => STOP)
      .on('a', fail)
      .broadcast('a');
    expect(calls).to.have.length(1);
  });

  it("has its own error go where the listener's would", () => {
    const onError = sinon.spy();
    install(fail);
    bus.on('a', () => {}, { onError }).broadcast('a');
    expect(onError.args[0][0]).to.equal(boom);
  });

  it("can't change the arguments through their list", () => {
    const handler = sinon.spy();
    install((call, next) => (call.args.fill(0), next()));
    bus.on('a', handler).broadcast('a', 7);
    expect(handler.args).to.eql([[7]]);
  });

  it('is removed by its undo, which leaves the others and may be called twice', () => {
    const undo = install(fail);
    undo();
    undo();
    bus.on('a', () => {}).broadcast('a');
    expect(calls).to.have.length(1);
  });

  it('is removed by using', () => {
    {
      using _undo = instrument(fail);
    }
    expect(() => bus.on('a', () => {}).broadcast('a')).not.to.throw();
  });

  it('refuses what is no function', () => {
    expect(() => instrument({})).to.throw(TypeError, 'The instrument must be a function');
  });
});
