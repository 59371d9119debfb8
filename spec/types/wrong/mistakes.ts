// The mistakes that a newcomer is likeliest to make. Each has a comment with its name, and then with
// what the first two lines of its error must say.
import { Bus, deferred, Publisher, type ExactListener } from 'earshot';
import { CancelOrder, type OrderEvents } from '../support';

const order = new CancelOrder();
const bus = new Bus<OrderEvents>();
class Mailer {
  orderCancelled(_id: number): void {}
}
class WrongMailer {
  cancelFailed(): void {}
  orderCancelled(_id: string): void {}
}

// a wrong event in a broadcast: '"orderCanceled"' is not assignable … "orderCancelled"
bus.broadcast('orderCanceled', 1);
// a wrong event in on: '"orderCanceled"' is not assignable … "orderCancelled"
order.on('orderCanceled', () => {});
// a wrong event in a bus's on: '"orderCanceled"' is not assignable … "orderCancelled"
bus.on('orderCanceled', () => {});
// a wrong event in a class's on: '"orderCanceled"' is not assignable … "orderCancelled"
CancelOrder.on('orderCanceled', () => {});
// a wrong event in the option on: '"orderCanceled"' is not assignable … Did you mean '"orderCancelled"'?
order.subscribe(new Mailer(), { on: 'orderCanceled' });
// a wrong argument: 'number' is not assignable to parameter of type 'string'
bus.broadcast('cancelFailed', 1, 2);
// a missing argument: Expected 3 arguments, but got 2
bus.broadcast('cancelFailed', 1);
// a broadcast from outside: 'broadcast' is protected
order.broadcast('orderCancelled', 1);
// a class for an instance: 'typeof Mailer' … write new before the class
order.subscribe(Mailer);
// a class for an instance, on a class: 'typeof Mailer' … write new before the class
CancelOrder.subscribe(Mailer);
// a promise of a listener: Promise<Mailer> … await it
order.subscribe(Promise.resolve(new Mailer()));
// subscribe in place of on: call on(event, handler)
order.subscribe('orderCancelled', () => {});
// a method with a wrong parameter: 'WrongMailer' … property 'orderCancelled' are incompatible
order.subscribe(new WrongMailer());
// a handler with a wrong parameter: '(_id: string) => void' is not assignable … id: number
order.on('orderCancelled', (_id: string) => {});
// a misspelt method: 'orderCanceled' does not exist … Did you mean to write 'orderCancelled'?
order.subscribe({ orderCanceled() {} });
export class ExactMailer implements ExactListener<OrderEvents, ExactMailer> {
  cancelFailed(): void {}
  // a misspelt method beside a right one: Property 'orderCanceled' … NoEventCalls
  orderCanceled(): void {}
}
// a misspelt method in the option with: 'Mailer' … NeedsOneOfTheMethods<"sned">
order.subscribe(new Mailer(), { with: 'sned' });
// a misspelt option: 'no such option': "asnyc"
order.subscribe(new Mailer(), { asnyc: true });
// a misspelt option that the listener needs: 'no such option': "prefx"
order.subscribe({ onOrderCancelled() {} }, { prefx: true });
// a class's name for an event: 'string' is not assignable … "orderCancelled" … EventClass
bus.subscribe({ handle(_event: Date) {} }, { on: Date.name, with: 'handle' });
// a misspelt option of on: 'no such option': "onse"
order.on('cancelFailed', () => {}, { onse: true });
// a misspelt option of deferred: Did you mean to write 'independent'?
deferred(() => {}, { indepedent: true });
// a wrong value for an option: 'string' is not assignable … number … "priority"
order.subscribe(new Mailer(), { priority: '1' });
export class Shop extends Publisher<{ sold: [id: number] }> {
  sell(): void {
    // an event that is declared as a tuple: DeclareEachEventAsAMethod
    this.broadcast('sold', 1);
  }
}
