import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, globalListeners, Publisher } from '../../../lib';
import { JobFormat } from '../../../lib/bullmq/job';
import { isLibraryMethod, LIBRARY_METHOD_NAMES } from '../../../lib/core/conventions/brands';
import { listMethods } from '../../../lib/core/conventions/listeners';
import { compose, lax } from '../../../lib/listeners';
import { UseCase } from '../../../lib/use-case';

class Entity extends Publisher.mixin(class Model {}) {}
class Renew extends UseCase {
  static describe() {}
  strategy() {
    return this.success();
  }
}
const binding = (target) =>
  new Proxy(target, {
    get: (_, key) => (typeof target[key] === 'function' ? target[key].bind(target) : target[key]),
  });

const STATICS = ['subscribe', 'unsubscribe', 'on', 'off', 'removeListener'];
const MEMBERS = [...STATICS, 'once', 'listeners', 'listenerCount', 'broadcast', 'broadcast_async'];
const OF_BUS = [...MEMBERS, 'publish', 'dispatch', 'dispatchAsync', 'clear', 'CLEAR'];
const OF_USE_CASE = [
  ...MEMBERS,
  'run',
  'success',
  'failure',
  'payload',
  'report_name',
  'routingKey',
];

const LISTENERS = {
  'a Bus': [() => new Bus(), OF_BUS],
  'a mixed-in publisher': [() => new Entity(), MEMBERS],
  'a use case': [() => new Renew(), OF_USE_CASE],
  'a use-case class': [() => Renew, [...STATICS, 'mixin', 'run']],
  globalListeners: [() => globalListeners, [...STATICS, 'once', 'listeners', 'clear']],
  'a Bus behind a Proxy that binds methods': [() => binding(new Bus()), OF_BUS],
  'a lax Bus': [() => lax(new Bus()), ['subscribe', 'clear']],
  'a composed Bus': [() => compose(compose(new Bus())), OF_BUS],
};

describe("A listener's methods that are the library's own", () => {
  for (const [kind, [make, events]] of Object.entries(LISTENERS)) {
    it(`are called by no event, on ${kind}`, () => {
      const unheard = [];
      configure({ onUnheard: ({ event }) => unheard.push(event) });
      const bus = new Bus().subscribe(make());
      for (const event of events) bus.broadcast(event, {});
      expect(unheard).to.eql(events);
    });
  }

  it('all have their names listed', () => {
    const classes = [Publisher, Bus, UseCase, Object.getPrototypeOf(Entity)];
    const owners = [globalListeners, ...classes, ...classes.map(({ prototype }) => prototype)];
    const names = owners.flatMap((owner) =>
      listMethods(owner).filter((name) => isLibraryMethod(owner, name)),
    );
    expect([...new Set(names)]).to.have.members([...LIBRARY_METHOD_NAMES]);
  });

  it('are not reached through a prefix', () => {
    const bus = new Bus().subscribe(new Bus(), { prefix: 'broadcast' });
    expect(bus.listeners('async')).to.eql([]);
  });

  it('are not reached by the other spellings that lax knows', () => {
    const cache = new Bus().on('a', () => {});
    new Bus().subscribe(lax(cache)).broadcast('CLEAR');
    expect(cache.listeners()).to.have.length(1);
  });

  it("are skipped where another part of a composed listener has the user's own", () => {
    const cache = new Bus().on('a', () => {});
    expect(compose(cache, { clear: () => 'mine' }).clear()).to.eql(['mine']);
  });

  it('can still be called directly on a composed listener', () => {
    expect(() => compose(new Bus(), new Bus()).publish('a')).to.broadcast({ event: 'a', times: 2 });
  });

  it('are called when with names them', () => {
    const bus = new Bus().subscribe(new Bus(), { on: 'forward', with: 'publish' });
    expect(() => bus.broadcast('forward', 'a', 1)).to.broadcast('a', 1);
  });

  it("are called when the user's class defines them", () => {
    const clear = sinon.spy();
    class Cart extends Bus {
      clear() {
        clear();
      }
    }
    new Bus().subscribe(new Cart()).broadcast('clear');
    sinon.assert.calledOnce(clear);
  });

  describe('on a worker', () => {
    const audit = new Bus();
    const format = new JobFormat({ audit }, []);
    const stored = (method, event, args) => ({
      version: 1,
      listener: 'audit',
      method,
      event,
      args,
    });

    it('are refused for an event of that name', () => {
      const job = stored('subscribe', 'SUBSCRIBE', [{}]);
      expect(() => format.toListenerCall(job)).to.throw('Unknown method "subscribe"');
    });

    it('are called when with named them, even for an event of that name', () => {
      const delivery = { listener: audit, method: 'publish', event: 'publish', args: ['a'] };
      const { data } = format.write({ ...delivery, publisher: new Bus() }, { maxBytes: 1000 });
      expect(format.toListenerCall(data)).to.broadcast('a');
    });

    it('are called for a job from 0.1 whose event shows that with named them', () => {
      expect(format.toListenerCall(stored('publish', 'forward', ['a']))).to.broadcast('a');
    });
  });
});
