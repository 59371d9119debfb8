import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, Publisher } from '../../../lib';
import { waitFor } from '../../../lib/listeners';

describe('The maxHandlers warning', () => {
  let warn, SignUp;
  const repeat = (count, act) => Array.from({ length: count }, (_, i) => act(i));
  const pileUp = (publisher, count, events = 'signedUp') =>
    repeat(count, () => publisher.on(events, () => {}));
  beforeEach(() => {
    warn = sinon.stub(console, 'warn');
    SignUp = class SignUp extends Publisher {};
  });

  it('comes with the 51st handler for one event', () => {
    const signUp = new SignUp();
    pileUp(signUp, 50);
    sinon.assert.notCalled(warn);
    signUp.once('signedUp', () => {});
    sinon.assert.calledOnce(warn);
  });

  it('names the class and the event, and points to outcome', () => {
    pileUp(new SignUp(), 51);
    expect(warn.firstCall.lastArg).to.match(
      /SignUp has more than 50 handlers for "signedUp".*outcome/,
    );
  });

  it('comes once for each class', () => {
    class Other extends Publisher.mixin(Object) {}
    for (const publisher of [new SignUp(), new SignUp(), new Other()]) pileUp(publisher, 60);
    sinon.assert.calledTwice(warn);
  });

  for (const events of [['refused', 'signedUp'], /signed/]) {
    it(`counts handlers for ${events}`, () => {
      pileUp(new SignUp(), 51, events);
      sinon.assert.calledOnce(warn);
    });
  }

  it('follows maxHandlers', () => {
    configure({ maxHandlers: 2 });
    pileUp(new SignUp(), 3);
    sinon.assert.calledOnce(warn);
  });

  it('refuses a maxHandlers of 0', () => {
    expect(() => configure({ maxHandlers: 0 })).to.throw(TypeError, 'above 0');
  });

  const HARMLESS = {
    'a bus': () => pileUp(new (class extends Bus {})(), 60),
    'a class': () => pileUp(SignUp, 60),
    'many publishers': () => repeat(60, () => pileUp(new SignUp(), 1)),
    'many events': (signUp) => repeat(60, (i) => pileUp(signUp, 1, `event${i}`)),
    'listener objects': (signUp) => {
      repeat(60, () => signUp.subscribe({ signedUp() {} }, { on: 'signedUp' }));
      pileUp(signUp, 1);
    },
    'handlers that were removed': (signUp) =>
      repeat(60, (i) => signUp.on(['a', `b${i}`], () => {}).off('a')),
    waitFor: (signUp) => repeat(60, () => waitFor(signUp, 'signedUp')),
    'a maxHandlers of Infinity': (signUp) => {
      configure({ maxHandlers: Infinity });
      pileUp(signUp, 60);
    },
  };
  for (const [what, act] of Object.entries(HARMLESS)) {
    it(`doesn't come for ${what}`, () => {
      act(new SignUp());
      sinon.assert.notCalled(warn);
    });
  }
});
