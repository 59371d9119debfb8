import * as events from 'node:events';
import { expect } from 'chai';
import { Bus, globalListeners, Publisher, UnknownEventError } from '../../../lib';
import { boom, rejection } from '../../support/helpers';

class Door extends Bus {
  static broadcasts = ['ready'];
}
class Entity extends Publisher.mixin(class Model {}) {}

/** Each gives what to listen on, and a publisher that it hears. */
const TARGETS = {
  'a Bus': (bus = new Bus()) => [bus, bus],
  'a mixed-in publisher': (entity = new Entity()) => [entity, entity],
  'a publisher that declares its events': (door = new Door()) => [door, door],
  globalListeners: () => [globalListeners, new Bus()],
};

describe('The helpers of node:events', () => {
  for (const [kind, make] of Object.entries(TARGETS)) {
    describe(`on ${kind}:`, () => {
      let target, publisher;
      beforeEach(() => ([target, publisher] = make()));
      afterEach('leave no handler', () => expect(publisher.listeners()).to.eql([]));

      it('once gives the arguments', async () => {
        const next = events.once(target, 'ready');
        publisher.broadcast('ready', 1, 2);
        expect(await next).to.eql([1, 2]);
      });

      it('once rejects when its signal aborts', async () => {
        const controller = new AbortController();
        const next = events.once(target, 'ready', { signal: controller.signal });
        controller.abort();
        expect((await rejection(next)).name).to.equal('AbortError');
      });

      it('on gives each broadcast until it is left', async () => {
        const all = events.on(target, 'ready');
        publisher.broadcast('ready', 1);
        const { value } = await all.next();
        await all.return();
        expect(value).to.eql([1]);
      });
    });
  }

  it('on cleans up on a class', async () => {
    await events.on(Entity, 'ready').return();
    expect(new Entity().listeners()).to.eql([]);
  });

  it('once rejects at an error event', async () => {
    const bus = new Bus();
    const next = events.once(bus, 'ready');
    bus.broadcast('error', boom);
    expect(await rejection(next)).to.equal(boom);
  });

  it('listenerCount counts the listeners of an event', () => {
    const bus = new Bus().on('ready', () => {}).on('other', () => {});
    expect(events.listenerCount(bus, 'ready')).to.equal(1);
  });

  it('do not let a class broadcast an error event that it left out', () => {
    expect(() => new Door().broadcast('error')).to.throw(UnknownEventError);
  });

  it("do not replace a mixin's base's own removeListener", () => {
    class Model {
      removeListener() {
        return 'own';
      }
    }
    expect(new (Publisher.mixin(Model))().removeListener()).to.equal('own');
  });

  it('get a removeListener that needs a handler', () => {
    expect(() => new Bus().removeListener('ready')).to.throw(TypeError, 'must be a function');
  });
});
