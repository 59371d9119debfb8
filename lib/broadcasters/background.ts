import { checkOptions, COUNT } from '../support/check';
import { nextTurn } from '../support/runtime';
import {
  describeDelivery,
  KIND,
  type Broadcaster,
  type Delivery,
  type KindedPromise,
} from './broadcaster';
import { track } from './drain';
import { callListener } from './inline';

/** Calls listeners in this process, on a later turn of the event loop, starting them in order. */
export class BackgroundBroadcaster implements Broadcaster {
  readonly #concurrency: number;
  readonly #maxPending: number;
  // Each delivery draws a ticket, and may start once all but `concurrency` of the earlier ones are done.
  readonly #waiting = new Map<number, (value?: unknown) => void>();
  #tickets = 0;
  #done = 0;

  /** `concurrency` (no limit) bounds the listeners running, `maxPending` (100,000) those waiting or running. */
  constructor(options: { concurrency?: number | undefined; maxPending?: number | undefined } = {}) {
    checkOptions(options, { concurrency: COUNT, maxPending: COUNT });
    this.#concurrency = options.concurrency ?? Infinity;
    this.#maxPending = options.maxPending ?? 100_000;
  }

  /** Queues the delivery, or throws when too many are pending. The promise is of the listener's result. */
  broadcast(delivery: Delivery): Promise<unknown> {
    if (this.#tickets - this.#done >= this.#maxPending) {
      throw new RangeError(
        `Refused ${describeDelivery(delivery)}: ${this.#maxPending} background deliveries are pending. Await drain(), or raise maxPending.`,
      );
    }
    // `then` keeps the async context of the broadcast, whichever delivery makes room for this one.
    const result: KindedPromise = track(
      new Promise((start) => this.#waiting.set(this.#tickets, start))
        .then(() => callListener(delivery))
        .finally(() => this.#admit(this.#done++ + this.#concurrency)),
    );
    if (this.#tickets++ - this.#done < this.#concurrency) this.#admit(this.#tickets - 1);
    result[KIND] = 'background';
    return result;
  }

  #admit(ticket: number): void {
    const start = this.#waiting.get(ticket);
    if (this.#waiting.delete(ticket)) nextTurn(start!);
  }
}
