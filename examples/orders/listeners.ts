import { setTimeout as sleep } from 'node:timers/promises';
import type { Broadcast, Listener } from 'earshot';
import type { CancelOrderEvents } from './cancel-order';
import type { Order } from './orders';
import type { PlaceOrderEvents } from './place-order';

type OrderEvents = PlaceOrderEvents & CancelOrderEvents;

/** Slow, so it runs in the background, or in a worker. */
export class Mailer implements Listener<OrderEvents> {
  constructor(private readonly send: (text: string) => void) {}

  async orderPlaced({ id }: Order): Promise<void> {
    await sleep(200);
    this.send(`mail: order ${id} is confirmed`);
  }

  async orderCancelled({ id }: Order): Promise<void> {
    await sleep(200);
    this.send(`mail: order ${id} is cancelled`);
  }
}

export class Stock implements Listener<OrderEvents> {
  reserved = 0;

  orderPlaced(): void {
    this.reserved++;
  }

  orderCancelled(): void {
    this.reserved--;
  }
}

/** Notes the name of every event that it hears. */
export class Trail {
  readonly events: string[] = [];

  note({ event }: Broadcast): void {
    this.events.push(event);
  }
}
