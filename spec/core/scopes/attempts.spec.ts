import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, inline } from '../../../lib';
import { core } from '../../../lib/core/operations';
import { boom, fail, journal, rejection } from '../../support/helpers';

describe('deferredInAttempts', () => {
  const early = { broadcast: inline.broadcast };
  const isEarly = (broadcaster) => broadcaster === early;
  let log, say, bus;
  beforeEach(() => {
    ({ log, say } = journal());
    bus = new Bus().on('a', say('late')).on('a', say('early'), { broadcaster: early });
  });

  /** Runs the work in a new attempt, and makes its early deliveries. */
  function tryOnce(block, work = () => bus.broadcast('a')) {
    const attempt = block.beginAttempt();
    return attempt.run(async () => {
      await work();
      await attempt.releaseEarly(isEarly);
    });
  }

  it('makes the chosen deliveries before its end, and the others after', async () => {
    await core.deferredInAttempts((block) => tryOnce(block).then(say('end')));
    expect(log).to.eql(['early', 'end', 'late']);
  });

  it('drops what an earlier attempt held', async () => {
    await core.deferredInAttempts((block) => tryOnce(block).then(() => tryOnce(block)));
    expect(log).to.eql(['early', 'early', 'late']);
  });

  it("keeps an early delivery's error from onError", async () => {
    const onError = sinon.spy();
    bus.on('a', fail, { broadcaster: early, onError });
    expect(await rejection(core.deferredInAttempts(tryOnce))).to.equal(boom);
    expect(onError.callCount).to.equal(0);
  });

  it('gives a once subscription back, once, when it fails', async () => {
    bus.once('b', say('once'), { broadcaster: early });
    const work = () => bus.broadcast('b');
    await rejection(core.deferredInAttempts((block) => tryOnce(block, work).then(fail)));
    expect(bus.listeners('b')).to.have.length(1);
  });

  it('is not current around the release of an independent block', async () => {
    const note = () => log.push(core.currentAttempts('isIndependentRelease').length);
    bus.on('b', note);
    const work = () => (note(), deferred(() => bus.broadcast('b'), { independent: true }));
    await core.deferredInAttempts((block) => tryOnce(block, work));
    expect(log).to.eql([1, 0]);
  });
});
