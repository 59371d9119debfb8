import { Bus, type ExactListener } from 'earshot';
import { CancelOrder, type OrderEvents } from './support';

export class Mailer implements ExactListener<OrderEvents, Mailer> {
  sent = 0;
  anything: any;
  constructor(readonly from: string) {}
  orderCancelled(id: number): void {
    this.send(id);
  }
  cancelFailed = (_id: number): void => this.log();
  orderRefunded(): void {}
  [Symbol.toPrimitive](): string {
    return this.from;
  }
  toString(): string {
    return this.from;
  }
  protected log(): void {}
  private send(_id: number): void {}
}
new CancelOrder().subscribe(new Mailer('shop'));

export class Misspelt implements ExactListener<OrderEvents, Misspelt> {
  orderCancelled(): void {}
  // @ts-expect-error it answers no event
  cancelFaild(): void {}
  // @ts-expect-error nor does this
  helper = (): void => {};
}

export class Unfit implements ExactListener<OrderEvents, Unfit> {
  // @ts-expect-error a parameter that doesn't fit
  orderCancelled(_id: string): void {}
}

export class Prefixed implements ExactListener<OrderEvents, Prefixed, { prefix: true }> {
  onOrderCancelled(_id: number): void {}
  // @ts-expect-error it lacks the prefix
  cancelFailed(): void {}
}

// What a listener has from earshot is no mistake.
export class Relay extends Bus implements ExactListener<OrderEvents, Relay> {
  orderCancelled(): void {}
}

export class Untyped implements ExactListener<any, Untyped> {
  anything(): void {}
}
