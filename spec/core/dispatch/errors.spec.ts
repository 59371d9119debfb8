import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, drain, inline, LoggerBroadcaster, withListeners } from '../../../lib';
import {
  boom,
  fail,
  failLater,
  journal,
  rejection,
  thrown,
  tick,
  unhandledRejections,
} from '../../support/helpers';

describe("A listener's error", () => {
  it('reaches the code that broadcast, unchanged, and ends the broadcast', () => {
    const later = sinon.spy();
    expect(thrown(() => new Bus().on('a', fail).on('a', later).broadcast('a'))).to.equal(boom);
    sinon.assert.notCalled(later);
  });

  it("goes to the subscription's onError, else the configured one, and the others still run", async () => {
    const [own, configured, later] = [sinon.spy(), sinon.spy(), sinon.spy()];
    const listener = { a: fail };
    const bus = new Bus().subscribe(listener, { onError: own }).on('a', failLater).on('a', later);
    configure({ onError: configured });
    await bus.broadcast('a', 1).broadcastAsync('a', 1);
    expect(own.args).to.eql(
      Array(2).fill([boom, { listener, method: 'a', event: 'a', args: [1], publisher: bus }]),
    );
    expect(configured.args).to.eql(
      Array(2).fill([boom, { listener: failLater, event: 'a', args: [1], publisher: bus }]),
    );
    sinon.assert.calledTwice(later);
  });

  it('goes to an onError that was configured earlier in the same broadcast', () => {
    const onError = sinon.spy();
    new Bus()
      .on('a', () => configure({ onError }))
      .on('a', fail)
      .broadcast('a');
    sinon.assert.calledOnce(onError);
  });

  it('is replaced by an error of onError itself', async () => {
    const other = new Error('other');
    const onError = sinon.stub().throws(other);
    expect(() => new Bus().on('a', fail, { onError }).broadcast('a')).to.throw(other);
    expect(await rejection(new Bus().on('a', failLater, { onError }).broadcastAsync('a'))).to.equal(
      other,
    );
  });

  it('stays an unhandled rejection under plain broadcast', async () => {
    const logged = new LoggerBroadcaster({ info() {} });
    for (const options of [
      undefined,
      { once: true },
      { broadcaster: inline },
      { broadcaster: logged },
    ]) {
      expect(
        await unhandledRejections(() => new Bus().on('a', failLater, options).broadcast('a')),
      ).to.eql([boom]);
    }
  });

  it('is written to console.error from the background, where nobody awaits it', async () => {
    const error = sinon.stub(console, 'error');
    class Mailer {
      '%s' = failLater;
    }
    const bus = new Bus().subscribe(new Mailer(), { async: true });
    await bus.broadcast('%s').broadcastAsync('%s');
    await drain();
    expect(error.args).to.eql(
      Array(2).fill(['%s', '[earshot] Failed to deliver "%s" from Bus to Mailer#"%s":', boom]),
    );
  });

  it('goes to onError from the background, before drain returns', async () => {
    const { log } = journal();
    new Bus()
      .on('a', fail, {
        async: true,
        onError: async (error) => log.push(await tick(await tick(error))),
      })
      .broadcast('a');
    await drain();
    expect(log).to.eql([boom]);
  });

  it('from a failed enqueue reaches broadcastAsync, or else console.error', async () => {
    const error = sinon.stub(console, 'error');
    const bus = new Bus().on('a', () => {}, { broadcaster: { broadcast: failLater } });
    expect(await rejection(bus.broadcastAsync('a'))).to.equal(boom);
    sinon.assert.notCalled(error);
    bus.broadcast('a');
    await drain();
    sinon.assert.calledOnceWithMatch(error, '%s', '"a"', boom);
  });
});

describe('A listener that broadcasts its own event for ever', () => {
  const RUNAWAY = /nested 250 deep at "a"/;
  const worksAfterwards = (bus) =>
    expect(() =>
      bus
        .clear()
        .on('a', (n) => n > 1 && bus.broadcast('a', n - 1))
        .broadcast('a', 250),
    ).to.broadcast({ event: 'a', times: 250 });

  it('ends in an error, inside a scope too', () => {
    const again = sinon.spy(() => bus.broadcast('a'));
    const bus = new Bus().on('a', () => again());
    expect(() => bus.broadcast('a')).to.throw(RangeError, RUNAWAY);
    expect(() => withListeners({}, () => bus.broadcast('a'))).to.throw(RangeError, RUNAWAY);
    expect(again.callCount).to.equal(500);
    worksAfterwards(bus);
  });

  it('ends when there are two, and onError takes their errors', () => {
    const onError = sinon.spy();
    const again = () => bus.broadcast('a');
    const bus = new Bus().on('a', again, { onError }).on('a', again, { onError });
    bus.broadcast('a');
    expect(onError.firstCall.firstArg.message).to.match(RUNAWAY);
    worksAfterwards(bus);
  });

  it('ends under broadcastAsync, after other listeners were awaited', async () => {
    const onError = sinon.spy();
    const again = () => bus.broadcastAsync('a');
    const bus = new Bus().on('a', async () => {}).on('a', again);
    expect((await rejection(again())).message).to.match(RUNAWAY);
    configure({ onError });
    await bus.on('a', again).broadcastAsync('a');
    expect(onError.firstCall.firstArg.message).to.match(RUNAWAY);
    worksAfterwards(bus);
  });

  it('ends when it is onUnheard', () => {
    configure({ onUnheard: ({ publisher }) => publisher.broadcast('a') });
    expect(() => new Bus().broadcast('a')).to.throw(RangeError, RUNAWAY);
  });

  it('is not what many failed broadcasts add up to', async () => {
    const bus = new Bus().on('a', fail);
    for (let i = 0; i < 300; i++)
      expect([thrown(() => bus.broadcast('a')), await rejection(bus.broadcastAsync('a'))]).to.eql([
        boom,
        boom,
      ]);
  });
});

describe('A listener that returns a revoked Proxy', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const WAYS = {
    directly: {},
    inline: { broadcaster: inline },
    'through a wrapper': { broadcaster: new LoggerBroadcaster({ info() {} }) },
    'in the background': { async: true },
  };
  for (const [way, options] of Object.entries(WAYS)) {
    for (const method of ['broadcast', 'broadcastAsync']) {
      it(`has succeeded when ${method} calls it ${way}`, async () => {
        const [onError, later] = [sinon.spy(), sinon.spy()];
        const bus = new Bus().on('a', () => proxy, { ...options, onError }).on('a', later);
        await bus[method]('a');
        await drain();
        expect([onError.callCount, later.callCount]).to.eql([0, 1]);
      });
    }
  }
});
