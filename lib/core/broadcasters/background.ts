import { Fifo } from '../util/async';
import { checkOptions, COUNT } from '../util/checks';
import { nextLoopIteration } from '../util/runtime';
import { isRevoked } from '../util/values';
import { describeDelivery, withKind, type Broadcaster, type Delivery } from './broadcaster';
import { callListener } from './inline';
import { pendingWork } from './pending-work';

/** Calls listeners in this process, on a later turn of the event loop, starting them in order. */
export class BackgroundBroadcaster implements Broadcaster {
  readonly #concurrency: number;
  readonly #maxPending: number;
  /** For each delivery that hasn't started, the function that starts it. */
  readonly #waiting = new Fifo<() => void>();
  /** How many deliveries are waiting or running. */
  #pendingCount = 0;

  /**
   * `concurrency` (no limit) bounds the listeners running, and `maxPending` (100,000) those waiting
   * or running.
   */
  constructor(
    options: {
      concurrency?: number | undefined;
      maxPending?: number | undefined;
    } = {},
  ) {
    checkOptions(options, { concurrency: COUNT, maxPending: COUNT });
    this.#concurrency = options.concurrency ?? Infinity;
    this.#maxPending = options.maxPending ?? 100_000;
  }

  /** Promises the listener's result, or throws when too many deliveries are pending. */
  broadcast(delivery: Delivery): Promise<unknown> {
    if (this.#pendingCount >= this.#maxPending) {
      throw new RangeError(
        `Refused ${describeDelivery(delivery)}: ${this.#maxPending} background deliveries are ` +
          'pending. Await drain(), or raise maxPending.',
      );
    }
    return withKind('background', pendingWork.track(this.#run(delivery)));
  }

  async #run(delivery: Delivery): Promise<unknown> {
    this.#pendingCount++;
    const hasRoom = this.#pendingCount <= this.#concurrency;
    if (hasRoom) this.#startOldestSoon();
    // `await` keeps the async context of the broadcast, whichever delivery makes room for this one.
    await new Promise<void>((start) => this.#waiting.push(start));
    try {
      const result = callListener(delivery, 'background');
      // A promise can't resolve with a revoked Proxy, such as a finished Immer draft.
      return isRevoked(result) ? undefined : await result;
    } finally {
      const othersLackRoom = this.#pendingCount > this.#concurrency;
      if (othersLackRoom) this.#startOldestSoon();
      this.#pendingCount--;
    }
  }

  #startOldestSoon(): void {
    void nextLoopIteration().then(() => {
      const start = this.#waiting.shift();
      start();
    });
  }
}
