import {
  Bus,
  deferred,
  globalListeners,
  muted,
  Publisher,
  withListeners,
  type Broadcast,
  type EventsOf,
} from 'earshot';
import { CancelOrder, is, type OrderEvents } from './support';

// Broadcasting
export class Broadcasting extends Publisher<OrderEvents> {
  static override broadcasts = ['orderCancelled', 'cancelFailed'];

  call() {
    is<this>()(this.broadcast('cancelFailed', 1, 'late'));
    this.subscribe({ orderCancelled: (id) => is<number>()(id) });
    // @ts-expect-error a wrong name
    this.broadcast('orderCanceled', 1);
    // @ts-expect-error a wrong argument
    this.broadcast('orderCancelled', '1');
    // @ts-expect-error a missing argument
    void this.broadcastAsync('cancelFailed', 1);
  }
}
export class Repository<T> extends Publisher<{ saved(row: T): void }> {
  save(row: T) {
    this.broadcast('saved', row);
  }
}
const order = new CancelOrder();
// @ts-expect-error broadcast is protected
order.broadcast('orderCancelled', 1);
// @ts-expect-error there is no publish
order.publish('orderCancelled', 1);
is<OrderEvents>()({} as EventsOf<CancelOrder>);
is<OrderEvents>()({} as EventsOf<typeof CancelOrder>);
export const anyPublisher: Publisher = order;
export const fewerEvents: Publisher<Pick<OrderEvents, 'orderCancelled'>> = order;

// Without a type argument
class Loose extends Publisher {
  call() {
    this.broadcast('anything', 1, 'at all');
  }
}
new Loose()
  .subscribe({ whatever() {} })
  .on('x', (a: string, b: number) => a + b)
  .on(['x', 'y'], (a) => a)
  .on(/x/, () => {})
  .call();

// Handlers
is<CancelOrder>()(
  order
    .on('cancelFailed', (id, reason) => [is<number>()(id), is<string>()(reason)])
    .once('orderCancelled', () => {}),
);
order.on('orderCancelled', function () {
  is<CancelOrder>()(this);
});
order.on(
  (event) => event === 'cancelFailed',
  (id: number) => id,
);
order.on(['orderCancelled', 'cancelFailed'], (_id: number, _reason?: string) => {});
// @ts-expect-error a wrong name
order.on('nope', () => {});
// @ts-expect-error a wrong name among several
order.on(['orderCancelled', 'nope'], () => {});
// @ts-expect-error a wrong parameter
order.on('orderCancelled', (_id: string) => {});
// @ts-expect-error a parameter that one event lacks
order.on(['orderCancelled', 'cancelFailed'], (_id: number, _reason: string) => {});
// @ts-expect-error an unknown option
order.on('orderCancelled', () => {}, { priorty: 1 });
// @ts-expect-error an option for listener objects
order.on('orderCancelled', () => {}, { with: 'x' });
// @ts-expect-error no event
order.on();
// @ts-expect-error a name that could be any
order.on(String(), () => {});
// @ts-expect-error a wrong name
order.off('nope');
// @ts-expect-error a wrong name
order.listeners('nope');

// Envelopes and batches
order.on(
  ['orderCancelled', 'cancelFailed'],
  (envelope) => {
    if (envelope.event === 'cancelFailed') is<string>()(envelope.args[1]);
    else is<1>()(envelope.args.length);
  },
  { envelope: true, onError: (error, delivery) => [error, delivery.event] },
);
order.on(/./, (envelope) => is<Broadcast<OrderEvents>>()(envelope), { envelope: true });
order.on('orderCancelled', (batch) => is<[id: number][]>()(batch), { batch: true });
// @ts-expect-error an envelope is no id
order.on('orderCancelled', (_id: number) => {}, { envelope: true });

// Statics
is<typeof CancelOrder>()(CancelOrder.subscribe({ orderCancelled: (id) => is<number>()(id) }));
CancelOrder.subscribe([{ orderCancelled() {} }, { cancelFailed() {} }])
  .unsubscribe('id')
  .off('orderCancelled');
CancelOrder.on('orderCancelled', function (id) {
  this.call(id);
});
// @ts-expect-error a wrong listener
CancelOrder.subscribe({ orderCancelled(_id: string) {} });
// @ts-expect-error a wrong name
CancelOrder.on('nope', () => {});

// Global and temporary listeners, and scopes
globalListeners
  .subscribe([{}, {}], { scope: [CancelOrder, 'Other'], on: 'x' })
  .on(/./, ({ event }) => is<string>()(event), { envelope: true });
// @ts-expect-error an unknown option
globalListeners.subscribe({}, { priorty: 1 });
is<number>()(withListeners({}, () => 1));
is<Promise<string>>()(withListeners([{}], { prefix: true }, async () => String()));
is<Promise<number>>()(deferred(async () => Number()));
is<string>()(muted(String));

// Bus
class PollCreated {
  constructor(readonly id: number) {}
}
const bus = new Bus<{ pollCreated(event: PollCreated): void }>();
bus.publish('pollCreated', new PollCreated(1)).dispatch(new PollCreated(2)).clear();
// @ts-expect-error no event takes this
bus.dispatch(new Date());
// @ts-expect-error a wrong argument
bus.broadcast('pollCreated', 1);
export class LoggingBus extends Bus {
  override broadcast(event: string, ...args: unknown[]): this {
    return super.broadcast(event, ...args);
  }
}
