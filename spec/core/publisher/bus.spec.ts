import { expect } from 'chai';
import { Bus, globalListeners, Publisher } from '../../../lib';
import { boom, failLater, rejection, tick } from '../../support/helpers';

describe('Bus', () => {
  it('is a publisher with publish as another name for broadcast', () => {
    const bus = new Bus();
    expect(bus).to.be.instanceOf(Publisher);
    expect(() => expect(bus.publish('a', 1, 2)).to.equal(bus)).to.broadcast('a', 1, 2);
  });

  it('clears its own subscriptions only, and takes new ones', () => {
    const [global, later] = [{}, {}];
    globalListeners.subscribe(global);
    expect(
      new Bus()
        .subscribe({})
        .on('a', () => {})
        .clear()
        .subscribe(later)
        .listeners(),
    ).to.have.ordered.members([later, global]);
  });

  it("dispatches an object under its class's eventName, or its name", () => {
    class PollCreated {}
    class URLChanged {}
    class Renamed {
      static eventName = 'poll.closed';
    }
    for (const [event, name] of [
      [new PollCreated(), 'pollCreated'],
      [new URLChanged(), 'urlChanged'],
      [new Renamed(), 'poll.closed'],
    ]) {
      expect(() => new Bus().dispatch(event)).to.broadcast(name, event);
    }
  });

  describe('dispatchAsync', () => {
    class PollCreated {}

    it("awaits listeners and the handlers of the event's class, in order", async () => {
      const log = [];
      const slowly = (word) => () => tick().then(() => log.push(word));
      const bus = new Bus()
        .subscribe({ pollCreated: slowly('listener') })
        .on(PollCreated, slowly('handler'));
      await bus.dispatchAsync(new PollCreated());
      expect(log).to.eql(['listener', 'handler']);
    });

    it("rejects with a handler's error", async () => {
      const bus = new Bus().on(PollCreated, failLater);
      expect(await rejection(bus.dispatchAsync(new PollCreated()))).to.equal(boom);
    });

    it('rejects for what has no named class', async () => {
      expect(await rejection(new Bus().dispatchAsync({}))).to.be.instanceOf(TypeError);
    });
  });

  it('refuses to dispatch what has no named class', () => {
    for (const event of [{}, Object.create(null), 'pollCreated', null, Date, new (class {})()]) {
      expect(() => new Bus().dispatch(event)).to.throw(
        TypeError,
        /an instance of a named class.*Use broadcast/,
      );
    }
  });
});
