import { Bus, globalListeners } from 'earshot';
import { stream, waitFor } from 'earshot/listeners';
import { CancelOrder, is } from './support';

abstract class PaymentEvent {
  constructor(readonly id: number) {}
}
class PaymentFailed extends PaymentEvent {
  readonly reason = 'declined';
}
class Imported {
  private constructor(readonly rows: number) {}
}

const bus = new Bus();
is<Bus>()(
  bus
    .on(PaymentFailed, (event) => is<PaymentFailed>()(event))
    .once(PaymentEvent, (event) => is<PaymentEvent>()(event))
    .on(Imported, (event) => is<Imported>()(event))
    .off(PaymentFailed)
    .off(PaymentEvent, () => {}),
);
bus.on(PaymentFailed, ({ args }) => is<[event: PaymentFailed]>()(args), { envelope: true });
bus.on(PaymentFailed, (batch) => is<[event: PaymentFailed][]>()(batch), { batch: true });
new Bus<{ paymentFailed(event: PaymentFailed): void }>().on(PaymentEvent, (event) => event.id);
globalListeners.on(PaymentFailed, (event) => is<PaymentFailed>()(event)).off(PaymentFailed);
// @ts-expect-error a handler for another class
bus.on(PaymentFailed, (_event: Imported) => {});
// @ts-expect-error only a bus dispatches
new CancelOrder().on(PaymentFailed, () => {});

// A predicate is no class, though it has a prototype.
function isPayment(event: string): boolean {
  return event.startsWith('payment');
}
bus.on(isPayment, (first: number, second: string) => first + second);

// The option "on" takes event classes too.
const typedBus = new Bus<{ paymentFailed(event: PaymentFailed): void; closed(id: number): void }>();
const handlesFailure = { handle(_event: PaymentFailed) {} };
const handlesAny = { handle(_event: PaymentFailed | Imported | number) {} };
bus.subscribe(handlesFailure, { on: PaymentFailed, with: 'handle' });
bus.subscribe(handlesAny, { on: [PaymentFailed, Imported], with: 'handle' });
bus.subscribe({ paymentFailed() {} }, { on: PaymentFailed });
typedBus.subscribe(handlesFailure, { on: PaymentFailed, with: 'handle' });
typedBus.subscribe(handlesAny, { on: [PaymentFailed, 'closed'], with: 'handle' });
globalListeners.subscribe(handlesFailure, { on: PaymentFailed, with: 'handle' });
// @ts-expect-error a method for another class
bus.subscribe(handlesFailure, { on: Imported, with: 'handle' });
// @ts-expect-error no such method
bus.subscribe(handlesFailure, { on: PaymentFailed, with: 'handel' });
// @ts-expect-error the method doesn't take the named event
typedBus.subscribe(handlesFailure, { on: [PaymentFailed, 'closed'], with: 'handle' });
// @ts-expect-error no such event
typedBus.subscribe(handlesAny, { on: [PaymentFailed, 'opened'], with: 'handle' });

export async function waiting() {
  const failed = await waitFor(bus, PaymentFailed, { where: ({ args }) => args[0].id === 7 });
  is<PaymentFailed>()(failed.args[0]);
  for await (const { args } of stream(bus, PaymentEvent)) is<PaymentEvent>()(args[0]);
  await waitFor(new CancelOrder(), 'cancelFailed', { where: ({ args }) => is<string>()(args[1]) });
}
