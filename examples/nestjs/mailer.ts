import { Injectable } from '@nestjs/common';
import { ListensTo, Queued } from 'earshot/nestjs';
import { PlaceOrder } from './place-order';

/** Only the worker process provides this, as it would a real mail client and its password. */
@Injectable()
export class Smtp {
  async send(to: string, subject: string): Promise<void> {
    console.log(`Mail to ${to}: ${subject}`);
  }
}

@Injectable()
@Queued('mailer')
@ListensTo(PlaceOrder, { async: true })
export class Mailer {
  constructor(private readonly smtp: Smtp) {}

  orderPlaced(id: number, customer: string): Promise<void> {
    return this.smtp.send(customer, `Thank you for order ${id}`);
  }
}
