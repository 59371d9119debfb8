import { Publisher } from 'earshot';
import type { Order, Orders } from './orders';

export interface PlaceOrderEvents {
  orderPlaced(order: Order): void;
  orderRefused(reason: string): void;
}

export class PlaceOrder extends Publisher<PlaceOrderEvents> {
  constructor(private readonly orders: Orders) {
    super();
  }

  call(item: unknown): void {
    if (typeof item !== 'string' || item === '')
      this.broadcast('orderRefused', 'an item is required');
    else this.broadcast('orderPlaced', this.orders.insert(item));
  }
}
