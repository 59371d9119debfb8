// A project of its own, since the augmentation holds for all of a project's files.
import { Bus, globalListeners, withListeners, type Listener } from 'earshot';
import 'earshot/chai';
import 'earshot/jest';
import { listen, waitFor } from 'earshot/listeners';
import { assertBroadcast } from 'earshot/testing';
import { is, type OrderEvents } from '../support';

declare module 'earshot' {
  interface GlobalEvents extends OrderEvents {
    signedUp(email: string): void;
  }
}

class Mailer implements Listener<OrderEvents> {
  orderCancelled(_id: number): void {}
}

globalListeners
  .subscribe(new Mailer(), { async: true })
  .subscribe([new Mailer(), { signedUp: (email) => is<string>()(email) }])
  .subscribe({ onSignedUp: (email) => is<string>()(email) }, { prefix: true })
  .subscribe({ log() {} }, { with: 'log', envelope: true })
  .on('signedUp', (email) => is<string>()(email))
  .once(['orderCancelled', 'cancelFailed'], (id: number) => id)
  .off('signedUp');
// @ts-expect-error it answers no event
globalListeners.subscribe({ signdUp() {} });
// @ts-expect-error a parameter that doesn't fit
globalListeners.subscribe({ signedUp(_id: number) {} });
// @ts-expect-error one of several doesn't fit
globalListeners.subscribe([new Mailer(), { signedUp(_id: number) {} }]);
// @ts-expect-error a wrong name
globalListeners.subscribe(new Mailer(), { on: 'nope' });
// @ts-expect-error a wrong name
globalListeners.on('nope', () => {});
// @ts-expect-error a parameter that doesn't fit
globalListeners.once('signedUp', (_id: number) => {});
// @ts-expect-error a wrong name
globalListeners.off('nope');

is<number>()(withListeners({ signedUp: (email) => is<string>()(email) }, () => Number()));
is<number>()(withListeners([{ onSignedUp() {} }], { prefix: true }, () => Number()));
// @ts-expect-error it answers no event
withListeners({ signdUp() {} }, () => {});
// @ts-expect-error it lacks the prefix
withListeners(new Mailer(), { prefix: true }, () => {});

listen(globalListeners, { signedUp: (email) => is<string>()(email) });
const untyped = new Bus();
listen(untyped, { anything() {} });
// @ts-expect-error a wrong name
void waitFor(globalListeners, 'nope');

declare const chai: Chai.Assertion;
declare const jest: jest.Matchers<void>;
chai.broadcast('signedUp', 'ada').broadcastInOrder('signedUp', { event: 'cancelFailed' });
jest.toBroadcast({ event: 'local', from: new Bus<{ local(): void }>() });
jest.toBroadcast(String());
// @ts-expect-error a wrong name
chai.broadcast('nope');
// @ts-expect-error a wrong name
chai.broadcastInOrder('signedUp', 'nope');
// @ts-expect-error a wrong name
jest.toBroadcast({ event: 'nope' });
// @ts-expect-error a wrong name
assertBroadcast(() => {}, 'nope');
