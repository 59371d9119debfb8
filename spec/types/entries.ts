import { Bus, globalListeners, type Broadcast, type Delivery } from 'earshot';
import {
  all,
  around,
  bubble,
  collect,
  collectAsync,
  filter,
  first,
  firstAsync,
} from 'earshot/hooks';
import 'earshot/chai';
import 'earshot/jest';
import { compose, lax, listen, outcome, stream, strict, waitFor } from 'earshot/listeners';
import {
  assertBroadcast,
  fakeAsync,
  record,
  stubPublisher,
  type RecordedBroadcast,
} from 'earshot/testing';
import { forwardTo, UseCase, type Report } from 'earshot/use-case';
import { CancelOrder, is, type OrderEvents } from './support';

// Hooks
const hooks = new Bus<{
  price(item: string): number;
  owner(id: number): string | null | false;
  lookUp(id: number): Promise<Date | undefined>;
  title(text: string, locale: string): string;
  save(next: (id?: number) => boolean, id: number): boolean;
  'a:b'(n: number): void;
}>();
is<number[]>()(collect(hooks, 'price', 'tea'));
is<Promise<(Date | undefined)[]>>()(collectAsync(hooks, 'lookUp', 1));
is<string | undefined>()(first(hooks, 'owner', 1));
is<Promise<Date | undefined>>()(firstAsync(hooks, 'lookUp', 1));
is<string[]>()(all(hooks, 'owner', 1).results);
is<string>()(filter(hooks, 'title', 'hello', 'en'));
is<boolean>()(
  around(
    hooks.on('save', (next, id) => next(id + 1)),
    'save',
    [1],
    (id) => id > 0,
  ),
);
is<number>()(around(new Bus(), 'save', [1], () => Number()));
is<boolean>()(bubble(hooks, 'a:b', 1));
// @ts-expect-error a wrong name
collect(hooks, 'nope');
// @ts-expect-error a wrong argument
first(hooks, 'owner', '1');
// @ts-expect-error a missing argument
filter(hooks, 'title', 'hello');
// @ts-expect-error a wrong result of the core
around(hooks, 'save', [1], () => 'yes');
// @ts-expect-error no publisher
collect({}, 'price');

// outcome
const order = new CancelOrder();
is<number | string | bigint>()(
  outcome(order, (it) => it.call(1), {
    orderCancelled: (id) => id,
    cancelFailed: (_id, reason) => reason,
    'order.refunded': (_id, amount) => amount,
  }),
);
is<Promise<number | bigint>>()(
  outcome(order, (it) => it.callAsync(1), {
    orderCancelled: async (id) => id,
    otherwise: () => BigInt(0),
  }),
);
is<string>()(outcome(new Bus(), () => {}, { anything: (value) => String(value) }));
// @ts-expect-error events are missing, and there is no otherwise
outcome(order, (it) => it.call(1), { orderCancelled: () => 1 });
outcome(order, (it) => it.call(1), {
  orderCancelled: () => 1,
  // @ts-expect-error a misspelt event
  cancelFaild: () => 1,
  otherwise: () => 2,
});
// @ts-expect-error a wrong parameter
outcome(order, (it) => it.call(1), { orderCancelled: (id: string) => id, otherwise: () => 2 });

export class Checkout extends Bus<{ price(cents: number): number; paid(cents: number): void }> {
  call(): number {
    listen(this, { paid: (cents) => is<number>()(cents) });
    // A hook is no outcome, and needs no handler.
    return outcome(this, (it) => it.broadcast('paid', filter(this, 'price', 5)), {
      paid: (cents) => cents,
    });
  }
}

// Other listeners
const composed = compose(
  { orderCancelled: (id: number) => id },
  { orderCancelled: () => String(), cancelFailed() {} },
);
is<(number | string)[]>()(composed.orderCancelled(1));
order.subscribe(composed).subscribe(lax(composed));
lax(composed).anything(1);
// @ts-expect-error it has no other method
strict(lax(composed)).anything();
// @ts-expect-error a part needs the id
composed.orderCancelled();
// @ts-expect-error a part that doesn't fit
order.subscribe(compose({ orderCancelled() {} }, { orderCancelled(_id: string) {} }));
export function listening() {
  using _listening = listen(CancelOrder, { orderCancelled: (id) => is<number>()(id) });
  listen(globalListeners, { anything() {} })();
  // @ts-expect-error a wrong listener
  listen(order, { orderCancelled(_id: string) {} });
}
export async function waiting() {
  is<string>()((await waitFor(order, 'cancelFailed')).args[1]);
  for await (const envelope of stream(CancelOrder, /./)) is<Broadcast<OrderEvents>>()(envelope);
  // @ts-expect-error a wrong name
  await waitFor(order, 'nope');
}

// Use cases
export class ResetPassword extends UseCase<{ userId: number }, { mailed(to: string): void }> {
  constructor(private readonly name: string) {
    super();
  }
  protected strategy() {
    this.broadcast('mailed', this.name);
    return this.name ? this.success() : this.failure({ reason: 'unknown' });
  }
  protected override payload() {
    return { userId: 1 };
  }
}
is<Promise<Report<{ userId: number }>>>()(ResetPassword.run('ada'));
new ResetPassword('ada').on('failure', (report) => is<number>()(report.payload.userId));
UseCase.subscribe(forwardTo({ publish: (report, { routingKey }) => [report.id, routingKey] }));
// @ts-expect-error a wrong constructor argument
void ResetPassword.run(1);
export class Forgetful extends UseCase {
  // @ts-expect-error a strategy must return an outcome
  protected strategy() {}
}

// The test kit
is<RecordedBroadcast[]>()(record(() => order.call(1)));
is<Promise<Delivery[]>>()(fakeAsync(() => order.callAsync(1)));
is<Promise<void>>()(assertBroadcast(() => order.callAsync(1), 'cancelFailed'));
stubPublisher(CancelOrder, 'call', 'cancelFailed', 1, 'late').restore();
// @ts-expect-error a wrong method
stubPublisher(order, 'cal', 'orderCancelled', 1);
// @ts-expect-error a wrong argument
stubPublisher(order, 'call', 'orderCancelled', '1');

// A stub's result
stubPublisher(CancelOrder, 'callAsync', 'orderCancelled', 1).resolves().restore();
class Quote extends CancelOrder {
  price = (): Promise<number> => Promise.resolve(1);
}
stubPublisher(new Quote(), 'price', 'orderCancelled', 1).resolves(7);
// @ts-expect-error the method gives a promise
stubPublisher(Quote, 'price', 'orderCancelled', 1).returns(7);

// The stubs of different methods have one type.
const stubs = [stubPublisher(Quote, 'call', 'orderCancelled', 1)];
stubs.push(stubPublisher(Quote, 'price', 'orderCancelled', 1));
export const anyStub: ReturnType<typeof stubPublisher> = stubs[0];
