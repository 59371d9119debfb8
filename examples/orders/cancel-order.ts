import { Publisher } from 'earshot';
import type { Order, Orders } from './orders';

export interface CancelOrderEvents {
  orderCancelled(order: Order): void;
  cancelFailed(id: number, reason: string): void;
}

export class CancelOrder extends Publisher<CancelOrderEvents> {
  constructor(private readonly orders: Orders) {
    super();
  }

  async call(id: number): Promise<void> {
    const order = this.orders.find(id);
    if (order?.status !== 'placed')
      return this.broadcastAsync(
        'cancelFailed',
        id,
        order ? `already ${order.status}` : 'no such order',
      );
    order.status = 'cancelled';
    return this.broadcastAsync('orderCancelled', order);
  }
}
