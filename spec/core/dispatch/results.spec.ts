// Every mix of a failure, an `onError` and a way of broadcasting, against docs/reference/errors.md's table.
import { expect } from 'chai';
import sinon from 'sinon';
import {
  BackgroundBroadcaster,
  Bus,
  configure,
  deferred,
  drain,
  inline,
  LoggerBroadcaster,
} from '../../../lib';
import { pendingWork } from '../../../lib/core/broadcasters/pending-work';
import { withKind } from '../../../lib/core/broadcasters/broadcaster';
import { around, collect, collectAsync } from '../../../lib/hooks';
import {
  boom,
  fail,
  failLater,
  rejection,
  sleep,
  unhandledRejections,
} from '../../support/helpers';

const logged = (inner) => new LoggerBroadcaster({ info() {} }, inner);
const failingQueue = { broadcast: () => withKind('enqueue', pendingWork.track(failLater())) };
const quiet = () => {};

/** For each row of the table, the subscriptions that fail in that way. */
const FAILURES = {
  throw: {
    'a listener throws': { method: fail },
    'a listener throws under a logger': { method: fail, broadcaster: logged(inline) },
    'a broadcaster refuses': { method: quiet, async: { broadcast: fail } },
    'the default broadcaster refuses': { method: quiet, byDefault: { broadcast: fail } },
  },
  listenersPromise: {
    'a listener rejects': { method: failLater },
    'a listener rejects under inline': { method: failLater, async: inline },
    'a listener rejects under a default logger': { method: failLater, byDefault: logged(inline) },
  },
  broadcastersPromise: {
    'an enqueue fails': { method: quiet, async: failingQueue },
    'an enqueue fails under a logger': { method: quiet, async: logged(failingQueue) },
    'a broadcaster rejects': { method: quiet, broadcaster: { broadcast: failLater } },
    'the default broadcaster rejects': { method: quiet, byDefault: { broadcast: failLater } },
  },
  background: {
    'a background listener throws': { method: fail, async: true },
    'a background listener rejects': { method: failLater, async: true },
    'a listener rejects in a default background': {
      method: failLater,
      byDefault: logged(new BackgroundBroadcaster()),
    },
  },
};

const replacement = new Error('from onError');

/** Each notes the error that it has finished with. `left` is the error that then remains. */
const ON_ERRORS = {
  no: { left: boom },
  'a synchronous': { make: (taken) => (error) => void taken.push(error) },
  'an async': { make: (taken) => async (error) => void taken.push(await sleep(1, error)) },
  'a throwing': {
    left: replacement,
    make: (taken) => (error) => {
      taken.push(error);
      throw replacement;
    },
  },
  'a rejecting': {
    left: replacement,
    failsLater: true,
    make: (taken) => async (error) => {
      taken.push(await sleep(1, error));
      throw replacement;
    },
  },
};

const WAYS = {
  broadcast: { awaits: false, send: (bus) => void bus.broadcast('a') },
  broadcastAsync: { awaits: true, send: (bus) => bus.broadcastAsync('a') },
  collect: { awaits: false, returnsPromises: true, send: (bus) => void collect(bus, 'a') },
  collectAsync: { awaits: true, send: (bus) => collectAsync(bus, 'a') },
  'a release': { awaits: false, send: (bus) => void deferred(() => bus.broadcast('a')) },
  'an async release': { awaits: true, send: (bus) => deferred(async () => bus.broadcast('a')) },
};

function destinationOf(row, { byDefault }, { left, failsLater }, { awaits, returnsPromises }) {
  if (!left) return 'onError';
  if (row === 'background') return 'console.error';
  if (awaits || (row === 'throw' && !failsLater)) return 'the caller';
  const isLogged = row === 'broadcastersPromise' && !(byDefault && returnsPromises);
  return isLogged ? 'console.error' : 'an unhandled rejection';
}

/** Broadcasts, drains, and tells which errors went where. */
async function observe({ method, byDefault, ...options }, { make }, { send }) {
  const consoleError = sinon.stub(console, 'error');
  const taken = [];
  const caught = [];
  let takenByDrain;
  configure({ broadcasters: { default: byDefault } });
  const bus = new Bus().subscribe({ a: method }, { ...options, onError: make?.(taken) });

  const unhandled = await unhandledRejections(async () => {
    try {
      await send(bus);
    } catch (error) {
      caught.push(...(error.errors ?? [error]));
    }
    await drain();
    takenByDrain = [...taken];
  });
  return {
    onError: takenByDrain,
    'the caller': caught,
    'an unhandled rejection': unhandled,
    'console.error': consoleError.args.map((args) => args.at(-1)),
  };
}

function specifyFailure(row, failure) {
  for (const [kind, onError] of Object.entries(ON_ERRORS)) {
    for (const [name, way] of Object.entries(WAYS)) {
      const destination = destinationOf(row, failure, onError, way);
      it(`under ${name} with ${kind} onError, it ends at ${destination}`, async () => {
        expect(await observe(failure, onError, way)).to.eql({
          onError: onError.make ? [boom] : [],
          'the caller': [],
          'an unhandled rejection': [],
          'console.error': [],
          [destination]: [onError.left ?? boom],
        });
      });
    }
  }
}

for (const [row, failures] of Object.entries(FAILURES)) {
  for (const [name, failure] of Object.entries(failures)) {
    describe(`When ${name}`, () => specifyFailure(row, failure));
  }
}

describe('onError', () => {
  const rejecting = () => Promise.reject(replacement);

  it('is awaited by broadcastAsync before the next listener', async () => {
    const log = [];
    const onError = async () => log.push(await sleep(1, 'handled'));
    const bus = new Bus().on('a', fail, { onError }).on('a', () => log.push('next'));
    await bus.broadcastAsync('a');
    expect(log).to.eql(['handled', 'next']);
  });

  it('gets the very delivery that the broadcaster got', () => {
    const broadcaster = { broadcast: sinon.spy(fail) };
    const onError = sinon.spy();
    new Bus().on('a', quiet, { broadcaster, onError }).broadcast('a');
    expect(onError.firstCall.args[1]).to.equal(broadcaster.broadcast.firstCall.firstArg);
  });

  it("takes the error for a broadcaster's name that is no longer configured", () => {
    const onError = sinon.spy();
    configure({ broadcasters: { gone: inline } });
    const bus = new Bus().on('a', quiet, { broadcaster: 'gone', onError });
    configure({ broadcasters: undefined });
    bus.broadcast('a');
    expect(onError.firstCall.firstArg.message).to.contain('Unknown broadcaster "gone"');
  });

  it('counts among the deliveries that remain when drain times out', async () => {
    new Bus().on('a', fail, { onError: () => sleep(40) }).broadcast('a');
    const error = await rejection(drain({ timeout: 1 }));
    await drain();
    expect(error.message).to.contain('1 of the deliveries remain');
  });

  it("does not make drain wait for an inline listener's own promise", async () => {
    configure({ onError: quiet });
    const finished = sinon.spy();
    await new Bus().on('stop', () => sleep(1).then(drain).then(finished)).broadcastAsync('stop');
    sinon.assert.calledOnce(finished);
  });

  it('may itself await drain, also when several do', async () => {
    const drained = sinon.spy();
    const onError = () =>
      sleep(1)
        .then(() => drain({ timeout: 5000 }))
        .then(drained);
    const bus = new Bus().on('a', fail, { onError });
    await Promise.all([bus.broadcastAsync('a'), bus.broadcastAsync('a')]);
    sinon.assert.calledTwice(drained);
  });

  it('leaves a synchronous around synchronous, though it is async', async () => {
    const bus = new Bus().on('a', fail, { onError: async () => {} });
    expect(around(bus, 'a', [], () => 'core')).to.equal('core');
    await drain();
  });

  it('makes an async around reject when it fails', async () => {
    const bus = new Bus().on('a', fail, { onError: rejecting });
    expect(await rejection(around(bus, 'a', [], async () => 'core'))).to.equal(replacement);
  });
});
