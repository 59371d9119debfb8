// Code that wraps, overrides or passes on earshot's functions. Each compiled on an earlier release.
import { Bus, deferred, globalListeners, muted, Publisher, withListeners } from 'earshot';
import type { DeferredOptions, HandlerOptions, Listener, SubscribeOptions } from 'earshot';
import { CancelOrder, is, type OrderEvents } from './support';

const order = new CancelOrder();
const handler = () => {};

// A typed publisher passes for any emitter.
type Emitter = Record<'on' | 'off', (event: string | symbol, handler: object) => unknown>;
export const emitters: Emitter[] = [order, new Bus<OrderEvents>()];

// Parameters, call and bind
function on(...args: Parameters<Bus['on']>) {
  const options: HandlerOptions | undefined = args[2];
  return new Bus().on(...args).on('a', handler, options);
}
on('a', handler);
on('a', handler, { once: true });
function off(...args: Parameters<Bus['off']>) {
  return new Bus().off(...args);
}
off('a');
function subscribe(...args: Parameters<CancelOrder['subscribe']>) {
  return order.subscribe(...args);
}
subscribe({ orderCancelled() {} }, { priority: 1 });
order.on.call(order, 'orderCancelled', handler);
order.on.bind(order)('orderCancelled', handler);

// Type arguments
order.on<'orderCancelled'>('orderCancelled', (id) => is<number>()(id));
order.on<'orderCancelled', unknown>('orderCancelled', handler);
deferred<number>(() => 1, { releaseIf: (value) => is<number>()(value) === undefined });

// Overrides
export class Loose extends Publisher {
  override subscribe(listener: object, options?: SubscribeOptions): this {
    return super.subscribe(listener, options);
  }
  override on(...args: any[]): this {
    return super.on(args[0], args[1], args[2]);
  }
}

// Generic code
export function wire<E>(to: Publisher<E>, listener: Listener<E>, options?: SubscribeOptions<E>) {
  to.subscribe(listener, options).on(/./, handler);
}
export function onEither<K extends keyof OrderEvents>(event: K) {
  order.on(event, handler).off(event, handler);
  new Bus().on(event, handler);
}
export function callMethod<M extends string>(listener: Record<M, () => void>, method: M) {
  new Bus().subscribe(listener, { with: method });
}
export function defer<O extends DeferredOptions, K>(options: O, blocks: Map<K, () => void>) {
  blocks.forEach(deferred);
  return deferred(handler, options);
}

// Listeners with other members
class Dynamic {
  [method: string]: any;
  helper() {}
}
order.subscribe(new Dynamic());
order.subscribe({ count: 0, orderCancelled() {}, helper() {}, [Symbol.iterator]() {} });
export function subscribeAll(listeners: Listener<OrderEvents> | Listener<OrderEvents>[]) {
  CancelOrder.subscribe(listeners);
}

// One function in the place of another
is<number>()((Date.now() > 0 ? deferred : muted)(() => Number()));
is<number[]>()(Array.from([() => Number()], deferred));
export const immediately: typeof deferred = (fn) => fn();

// Inferred types that declarations must be able to name
export const tools = { deferred, muted, withListeners, globalListeners };
export const copy = { ...order };
