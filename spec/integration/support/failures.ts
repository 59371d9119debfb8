import { DelayedError, UnrecoverableError, WaitingChildrenError, Worker } from 'bullmq';
import { expect } from 'chai';
import sinon from 'sinon';
import { fail } from '../../support/helpers';

const errorWith = (fields) => Object.assign(new Error('odd'), fields);

function revoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

/** What a listener may throw, and a part of the reason that its job must then have. */
const THROWN = {
  "an error with the name of BullMQ's signal": [
    () => errorWith({ name: 'WaitingError' }),
    'WaitingError: odd',
  ],
  'a DelayedError': [() => new DelayedError('later'), 'later'],
  'a renamed signal': [
    () => Object.assign(new WaitingChildrenError('wait'), { name: 'Other' }),
    'wait',
  ],
  "BullMQ's rate limit error": [() => Worker.RateLimitError(), 'rateLimitExceeded'],
  null: [() => null, 'threw null'],
  'a symbol': [() => Symbol('odd'), 'Symbol(odd)'],
  'a revoked Proxy': [revoked, 'unreadable'],
  'a NUL': [() => new Error('a\0b'), 'a\\0b'],
  'half a surrogate pair': [() => new Error('a\ud800b'), 'a\\ud800b'],
  'a message that is no text': [() => errorWith({ message: { code: 7n } }), 'code: 7'],
  'a stack that is no text': [() => errorWith({ stack: 7n }), 'odd'],
  'a getter that throws': [
    () => Object.defineProperty(new Error(), 'message', { get: fail }),
    'unreadable',
  ],
  'a huge message': [() => new Error('x'.repeat(5e6)), 'xxx...'],
};

/** The specs of listeners' errors, for the tools that `useQueue` gives for one backend. */
export function specifyFailures({ busFor, work, failedJobs }) {
  async function failWith(make) {
    let calls = 0;
    const listeners = {
      bad: {
        a() {
          calls++;
          throw make();
        },
      },
    };
    await busFor(listeners, { jobOptions: { attempts: 2, backoff: 0 } }).broadcastAsync('a');
    const onError = sinon.spy();
    work(listeners)
      .on('failed', () => {})
      .on('error', onError);
    const [{ failedReason, attemptsMade }] = await failedJobs(1);
    expect(onError.args).to.eql([]);
    return { failedReason, counts: [calls, attemptsMade] };
  }

  for (const [what, [make, reason]] of Object.entries(THROWN)) {
    it(`count ${what} as one failed attempt, and are kept`, async () => {
      const { failedReason, counts } = await failWith(make);
      expect(counts).to.eql([2, 2]);
      expect(failedReason).to.contain(reason);
    });
  }

  it('end at an UnrecoverableError, also one that had to be rewritten', async () => {
    class Hopeless extends UnrecoverableError {}
    expect((await failWith(() => new Hopeless('a\0b'))).counts).to.eql([1, 1]);
  });
}
