import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, deferred, STOP, UnknownEventError } from '../../lib';
import { outcome, OutcomeError } from '../../lib/listeners';
import { boom, fail, failLater, rejection, sleep, thrown } from '../support/helpers';

describe('outcome', () => {
  const handlers = { done: (n) => `done ${n}`, failed: (n) => `failed ${n}` };

  it("returns the result of the handler for the publisher's first such event, once the action is over", () => {
    const failed = sinon.spy();
    const bus = new Bus().on('done', () => STOP, { priority: Infinity });
    const action = (it) => [
      new Bus().broadcast('failed'),
      it.broadcast('other').broadcast('done', 1).broadcast('failed').broadcast('done', 2),
    ];
    expect(outcome(bus, action, { ...handlers, failed })).to.equal('done 1');
    sinon.assert.notCalled(failed);
    expect(bus.listeners()).to.have.length(1);
  });

  it('keeps concurrent calls on one publisher apart', async () => {
    const bus = new Bus();
    const run = (n) =>
      outcome(
        bus,
        async () => void bus.broadcast(n % 2 ? 'failed' : 'done', await sleep(4 - n, n)),
        handlers,
      );
    expect(await Promise.all([1, 2, 3].map(run))).to.eql(['failed 1', 'done 2', 'failed 3']);
  });

  it('calls otherwise when none came, or throws', async () => {
    const action = (it) => void it.broadcast('other');
    expect(outcome(new Bus(), action, { ...handlers, otherwise: () => 'nothing' })).to.equal(
      'nothing',
    );
    expect(() => outcome(new Bus(), action, handlers)).to.throw(
      OutcomeError,
      'Bus broadcast none of ["done", "failed"]. It broadcast ["other"].',
    );
    expect(await rejection(outcome(new Bus(), async () => {}, handlers))).to.be.instanceOf(
      OutcomeError,
    );
  });

  it('works inside deferred, and ignores what a deferred block inside it dropped', () => {
    expect(deferred(() => outcome(new Bus(), (it) => it.broadcast('done', 1), handlers))).to.equal(
      'done 1',
    );
    const action = (it) =>
      thrown(() => deferred(() => fail(it.broadcast('done', 1)))) && it.broadcast('failed', 2);
    expect(outcome(new Bus(), action, handlers)).to.equal('failed 2');
  });

  it("lets the action's and the handler's errors through, even with onError", async () => {
    configure({ onError() {} });
    expect(
      await rejection(outcome(new Bus(), (it) => failLater(it.broadcast('done')), handlers)),
    ).to.equal(boom);
    expect(() => outcome(new Bus(), (it) => it.broadcast('done'), { done: fail })).to.throw(boom);
  });

  it('counts as hearing the event, and knows a publisher through its Proxy', () => {
    configure({ onUnheard: fail });
    const bus = new Bus();
    expect(outcome(new Proxy(bus, {}), () => bus.broadcast('done', 1), handlers)).to.equal(
      'done 1',
    );
  });

  it('refuses mistakes before it runs the action', () => {
    class Declared extends Bus {
      static broadcasts = ['done'];
    }
    for (const args of [
      [{}, fail, handlers],
      [new Bus(), undefined, handlers],
      [new Bus(), fail],
      [new Bus(), fail, {}],
      [new Bus(), fail, { done: 1 }],
    ]) {
      expect(() => outcome(...args)).to.throw(TypeError);
    }
    expect(() => outcome(new Declared(), fail, handlers)).to.throw(UnknownEventError);
  });
});
