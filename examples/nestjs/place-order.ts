import { Transactional, TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, UnprocessableEntityException } from '@nestjs/common';
import { Publisher } from 'earshot';
import { Order } from './order';

export interface PlaceOrderEvents {
  orderPlaced(id: number, customer: string): void;
}

@Injectable()
export class PlaceOrder extends Publisher<PlaceOrderEvents> {
  constructor(private readonly host: TransactionHost<TransactionalAdapterTypeOrm>) {
    super();
  }

  /** The order and the mailer's job are committed together, or not at all. */
  @Transactional()
  async call(customer: string, card: string): Promise<number> {
    const { id } = await this.host.tx.save(Order, { customer });
    this.broadcast('orderPlaced', id, customer);
    if (card === 'expired') throw new UnprocessableEntityException('The card has expired.');
    return id;
  }
}
