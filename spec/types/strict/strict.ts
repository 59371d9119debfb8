// What the compiler does only under `strict`.
import { Bus } from 'earshot';
import { CancelOrder, is, type OrderEvents } from '../support';

const order = new CancelOrder();

// noImplicitAny types a handler's parameters from several signatures.
order.on(['orderCancelled', 'cancelFailed'], (id) => is<number>()(id));
order.on(/order/, (id) => is<number>()(id));
declare const either: Bus<OrderEvents> | CancelOrder;
either.once('orderCancelled', (id) => is<number>()(id));

// strictFunctionTypes refuses a parameter that is too narrow.
class PaymentEvent {
  readonly id: number = 1;
}
class PaymentFailed extends PaymentEvent {
  readonly reason = 'declined';
}
// @ts-expect-error a parameter that is too narrow
order.subscribe({ orderCancelled(_id: 1) {} });
// @ts-expect-error a handler for a subclass only
new Bus().on(PaymentEvent, (_event: PaymentFailed) => {});

// strictBindCallApply tells a function from a class.
// @ts-expect-error a predicate must give a boolean
order.subscribe({ handle() {} }, { on: async () => true, with: 'handle' });
