import { Publisher, type EventsOf } from 'earshot';
import { is, type OrderEvents } from './support';

export abstract class Model {
  static table = 'models';
  static create<M extends Model>(this: new (id: number) => M): M {
    return new this(1);
  }
  #secret = 1;
  constructor(
    readonly id: number,
    readonly label?: string,
  ) {}
  abstract validate(): boolean;
  protected touch(): number {
    return this.#secret;
  }
  publish(): void {}
}

export class Order extends Publisher.mixin(Model)<OrderEvents> {
  validate(): boolean {
    this.broadcast('orderCancelled', this.touch());
    // @ts-expect-error a wrong name
    this.broadcast('nope');
    return true;
  }
}
// @ts-expect-error the abstract member is missing
export class Incomplete extends Publisher.mixin(Model)<OrderEvents> {}

const order = new Order(1, 'label');
export const model: Model = order;
export const publisher: Publisher<OrderEvents> = order;
is<string>()(Order.table);
is<Order>()(Order.create());
is<Order>()(
  order.subscribe({ orderCancelled: (id) => is<number>()(id) }).on('cancelFailed', () => {}),
);
is<OrderEvents>()({} as EventsOf<Order>);
Order.on('orderCancelled', (id) => is<number>()(id));
// @ts-expect-error a wrong constructor argument
new Order('1');
// @ts-expect-error protected stays protected
order.touch();
// @ts-expect-error a wrong listener
Order.subscribe({ orderCancelled(_id: string) {} });

export class Untyped extends Publisher.mixin(Date) {
  call(): number {
    this.broadcast('anything', 1);
    return this.getTime();
  }
}

// On a publisher, it adds events.
export class RushOrder extends Publisher.mixin(Order)<{ rushed(hours: number): void }> {
  rush(): void {
    this.broadcast('rushed', 1).broadcast('orderCancelled', 2);
    // @ts-expect-error a wrong argument
    this.broadcast('rushed', '1');
  }
}
const rush = new RushOrder(1);
rush
  .on('rushed', (hours) => is<number>()(hours))
  .on('orderCancelled', () => {})
  .subscribe({ rushed() {} })
  .rush();
// @ts-expect-error one right method doesn't excuse a wrong one
rush.subscribe({ orderCancelled() {}, rushed(_hours: string) {} });

// Inferred types that declarations must be able to name.
export const Mixed = Publisher.mixin(Model);
export const chained = new Order(1).on('orderCancelled', () => {});
