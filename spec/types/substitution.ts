// One kind of publisher in the place of another, and functions in the place of callbacks.
import { Bus, deferred, drain, globalListeners, muted, Publisher } from 'earshot';
import type { HandlerOptions, Listener, SubscribeOptions } from 'earshot';
import { CancelOrder, is, type OrderEvents } from './support';

interface MoreEvents extends OrderEvents {
  rushed(hours: number): void;
}
class Rush extends Publisher<MoreEvents> {}
class RushBus extends Bus<MoreEvents> {}
class Entity extends Publisher.mixin(class Model {})<MoreEvents> {}

// A subclass, for its base
export const untyped: Publisher[] = [
  new Bus<OrderEvents>(),
  new RushBus(),
  new Entity(),
  new Bus(),
];
export const fewer: Publisher<OrderEvents>[] = [new Rush(), new RushBus(), new Entity(), new Bus()];
export const buses: [Bus, Bus<OrderEvents>] = [new RushBus(), new RushBus()];
// @ts-expect-error it lacks an event
export const more: Publisher<MoreEvents> = new Bus<OrderEvents>();

// A union
declare const either: Bus<OrderEvents> | CancelOrder;
either.once('orderCancelled', (id: number) => id);
either.off('orderCancelled');
either.off(['cancelFailed'], () => {});
either.subscribe({ orderCancelled() {} });
either.unsubscribe('id');
either.listeners('cancelFailed');
// @ts-expect-error a wrong name
either.once('nope', () => {});

// Callbacks
const block = () => Number();
new Set([block]).forEach(deferred);
new Map([['a', block]]).forEach(deferred);
new Map([[new Date(), block]]).forEach(deferred);
new Set([block]).forEach(muted);
is<number[]>()([block].map(deferred));
void Promise.resolve(block).then(deferred);
new Bus<{ tick(at: Date, count: number): void }>().on('tick', deferred.bind(null, block));
export const hook: (context: { name: string }) => Promise<void> = drain;
new Map([['a', new Date()]]).forEach(new Bus().dispatch);
new Set([{}]).forEach(globalListeners.unsubscribe);
// @ts-expect-error a misspelt option
deferred(block, { indepedent: true });

// Options that are passed on
export function listenWith(listener: Listener<OrderEvents>, options: HandlerOptions) {
  new CancelOrder().subscribe(listener, options).on('cancelFailed', () => {}, options);
}
export function listenAs<Id extends string>(id: Id, priority: SubscribeOptions['priority']) {
  new CancelOrder().subscribe({ orderCancelled() {} }, { id, priority });
}
export function listenBy<O extends { priority: number }>(options: O, signal: AbortSignal) {
  new CancelOrder().on('cancelFailed', () => {}, { priority: options.priority, signal });
}
