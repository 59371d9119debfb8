import { Bus, Publisher } from 'earshot';
import 'earshot/chai';
import 'earshot/jest';
import { assertBroadcast, assertNoBroadcast, type ExpectedBroadcast } from 'earshot/testing';
import { CancelOrder } from './support';

declare const chai: Chai.Assertion;
declare const jest: jest.Matchers<void>;
declare const anyName: string;
declare const prepared: ExpectedBroadcast;
declare const either: string | ExpectedBroadcast;
const order = new CancelOrder();
const block = () => {};

assertBroadcast(block, 'anything', 1);
assertBroadcast(block, { event: 'orderCancelled', from: order, args: [1], times: 1 });
assertNoBroadcast(block, { event: 'cancelFailed', from: CancelOrder });
assertBroadcast(block, { event: 'anything', from: Bus });
assertBroadcast(block, { event: 'anything', from: Publisher });
assertBroadcast(block, { event: 'anything', from: Date });
assertBroadcast(block, { event: anyName, from: order });
assertBroadcast(block, prepared);
assertBroadcast(block, either);
chai.broadcast({ event: 'orderCancelled', from: order }).broadcast(either);
chai.broadcastInOrder('a', { event: 'orderCancelled', from: order }, { event: 'b' }, prepared);
chai.broadcastInOrder(...[prepared, anyName]);
jest.toBroadcast({ event: 'orderCancelled', from: CancelOrder });
jest.toBroadcastInOrder(either, { event: anyName, from: order });

// @ts-expect-error no event of that publisher
assertBroadcast(block, { event: 'orderCanceled', from: order });
// @ts-expect-error no event of that class
assertNoBroadcast(block, { event: 'orderCanceled', from: CancelOrder });
// @ts-expect-error an unknown option
assertBroadcast(block, { event: 'orderCancelled', arg: [] });
// @ts-expect-error no event of that publisher
chai.broadcast({ event: 'nope', from: order });
// @ts-expect-error no event of that publisher
chai.broadcastInOrder('a', { event: 'nope', from: order });
// @ts-expect-error an unknown option
chai.broadcastInOrder({ event: 'a', arg: [] });
// @ts-expect-error no event of that class
jest.toBroadcast({ event: 'nope', from: CancelOrder });
// @ts-expect-error no event of that class
jest.toBroadcastInOrder({ event: 'nope', from: CancelOrder });

// Helpers of a user's own
export function expectEvent<Name extends string, P extends Publisher>(event: Name, from: P) {
  assertBroadcast(block, event);
  assertBroadcast<void>(block, { event, from });
  chai.broadcast({ event: 'anything', from }).broadcastInOrder(event, { event });
}
