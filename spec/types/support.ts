import { Publisher } from 'earshot';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `is<T>()(value)` compiles only when the value's type is exactly `T`. */
export declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;

export interface OrderEvents {
  orderCancelled(id: number): void;
  cancelFailed(id: number, reason: string): void;
  'order.refunded'(id: number, amount: bigint): void;
}

export class CancelOrder extends Publisher<OrderEvents> {
  call(id: number): void {
    this.broadcast('orderCancelled', id);
  }

  async callAsync(id: number): Promise<void> {
    await this.broadcastAsync('cancelFailed', id, 'late');
  }
}
