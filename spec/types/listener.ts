import { Bus, STOP, type Broadcast, type Listener, type SubscribeOptions } from 'earshot';
import { CancelOrder, is, type OrderEvents } from './support';

const order = new CancelOrder();

class Mailer implements Listener<OrderEvents> {
  private sent = 0;
  orderCancelled(_id: number): void {
    this.sent++;
  }
  cancelFailed(): void {}
  helper(_text: string): void {}
}
class Statistics {
  static orderCancelled(_id: number): void {}
}
is<CancelOrder>()(
  order
    .subscribe(new Mailer())
    .subscribe(Statistics)
    .subscribe({} as Listener<OrderEvents>)
    .subscribe({} as any),
);
order.subscribe(
  { cancelFailed: (id, reason) => [is<number>()(id), is<string>()(reason)] },
  { onError: (error) => error },
);

export class SelfSubscriber {
  constructor() {
    order.subscribe(this).subscribe(this, { on: 'cancelFailed', with: 'log' });
    // @ts-expect-error a misspelt method
    order.subscribe(this, { with: 'lgo' });
  }
  orderCancelled(_id: number): void {}
  log(): void {}
}
export const subscribeAny = <L extends Listener<OrderEvents>>(listener: L) =>
  order.subscribe(listener);

export class Wrong implements Listener<OrderEvents> {
  // @ts-expect-error a parameter that doesn't fit
  orderCancelled(_id: string): void {}
}
// @ts-expect-error a parameter that doesn't fit
order.subscribe(new Wrong());
// @ts-expect-error a parameter too many
order.subscribe({ orderCancelled(_id: number, _more: string) {} });
// @ts-expect-error it answers no event
order.subscribe({ orderCanceled() {} });
// @ts-expect-error it answers no event
order.subscribe({});
// @ts-expect-error a class without static methods
order.subscribe(Mailer);
// @ts-expect-error a promise
order.subscribe(Promise.resolve(new Mailer()));
// @ts-expect-error a function
order.subscribe(() => {});

// camelCase
order
  .subscribe({ orderRefunded: (_id, amount) => is<bigint>()(amount) })
  .subscribe({ 'order.refunded'(_id: number) {} });
// @ts-expect-error a parameter that doesn't fit
order.subscribe({ orderRefunded(_id: number, _amount: string) {} });
const spellings = new Bus<{
  a_b(n: 1): void;
  'c-d'(n: 2): void;
  'e:f.g'(n: 3): void;
  H_I(n: 4): void;
}>();
spellings.subscribe({
  aB: (n) => is<1>()(n),
  cD: (n) => is<2>()(n),
  eFG: (n) => is<3>()(n),
  hI: (n) => is<4>()(n),
});

// on
order
  .subscribe(new Mailer(), { on: 'orderCancelled' })
  .subscribe(new Mailer(), { on: /cancel/ })
  .subscribe(new Mailer(), { on: (event) => event === 'cancelFailed' });
order.subscribe(
  { orderCancelled(_id: number) {}, cancelFailed(_other: Date) {} },
  { on: ['orderCancelled'] },
);
// @ts-expect-error a wrong name
order.subscribe(new Mailer(), { on: 'nope' });
// @ts-expect-error it answers none of the chosen events
order.subscribe(new Mailer(), { on: 'order.refunded' });

// with
order.subscribe({ log(_id: number) {} }, { with: 'log' });
order.subscribe(
  { log: (_id, reason) => is<string>()(reason) },
  { on: 'cancelFailed', with: 'log' },
);
order.subscribe(
  { log(_envelope: Broadcast<OrderEvents>) {} },
  { with: 'log', envelope: true, onError: (error) => error },
);
// @ts-expect-error a misspelt method
order.subscribe({ log() {} }, { with: 'lgo' });
// @ts-expect-error a misspelt method, on an untyped publisher too
new Bus().subscribe({ log() {} }, { with: 'lgo' });
// @ts-expect-error it doesn't fit every event
order.subscribe({ log(_id: number, _reason: string) {} }, { with: 'log' });
// @ts-expect-error a misspelt method beside a callback
order.subscribe({ log() {} }, { with: 'lgo', onError: (error) => error });

// prefix
order.subscribe({ onOrderCancelled: (id) => is<number>()(id) }, { prefix: true });
order.subscribe(
  { after_orderCancelled(_id: number) {}, afterOrderRefunded(_id: number) {} },
  { prefix: 'after' },
);
order.subscribe({ onLog(_id: number) {} }, { with: 'log', prefix: true });
// @ts-expect-error no prefixed method
order.subscribe(new Mailer(), { prefix: true });
// @ts-expect-error a parameter that doesn't fit
order.subscribe({ onOrderRefunded(_id: string) {} }, { prefix: true });

// Other options
order.subscribe(
  { orderCancelled(_batch: [number][]) {} },
  { batch: true, async: true, priority: 1, scope: CancelOrder },
);
// @ts-expect-error a batch is no id
order.subscribe(new Mailer(), { batch: true });
// @ts-expect-error an unknown option
order.subscribe(new Mailer(), { priorty: 1 });
// @ts-expect-error a wrong option
order.subscribe(new Mailer(), { priority: 'high' });
declare const typed: SubscribeOptions<OrderEvents>;
declare const untyped: SubscribeOptions;
const inferred = { priority: 1, once: true };
order
  .subscribe(new Mailer(), typed)
  .subscribe(new Mailer(), untyped)
  .subscribe(new Mailer(), inferred)
  .subscribe(new Mailer(), undefined);

// @ts-expect-error an event declared as a tuple
new Bus<{ a: [n: number] }>().on('a', (_n: string) => {});

// Results
const prices = new Bus<{ price(item: string): number }>();
prices
  .on('price', () => 1)
  .on('price', async () => 1)
  .on('price', () => STOP)
  .on('price', () => {});
// @ts-expect-error a wrong result
prices.subscribe({ price: () => 'free' });

// @ts-expect-error it has none of the methods
export class Deaf implements Listener<{ saved(): void }> {
  loaded(): void {}
}
// @ts-expect-error it has none of the prefixed methods
export class Unprefixed implements Listener<{ saved(): void }, { prefix: true }> {
  saved(): void {}
}
// @ts-expect-error it answers no event
prices.subscribe({ cost() {} });

// An untyped publisher takes a class's instance under a prefix, as it does an object literal.
class OnSold {
  onSold(): void {}
}
new Bus().subscribe(new OnSold(), { prefix: true });
new Bus().subscribe({ onSold: (id) => id }, { prefix: true });
// @ts-expect-error None of its methods has the prefix.
new Bus().subscribe(new OnSold(), { prefix: 'after' });
// @ts-expect-error A method that is named is still checked.
new Bus().subscribe({ log(_id: number) {} }, { with: 'log', envelope: true });
