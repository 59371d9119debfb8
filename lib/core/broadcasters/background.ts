import { Fifo } from '../util/async';
import { checkOptions, COUNT } from '../util/checks';
import { nextLoopIteration } from '../util/runtime';
import { isRevoked } from '../util/values';
import { describeDelivery, withKind, type Broadcaster, type Delivery } from './broadcaster';
import { callListener } from './inline';
import { pendingWork } from './pending-work';

/**
 * A broadcaster that calls listeners in this process, on a later iteration of the event loop. The
 * option `async: true` uses one by default. The waiting calls exist only in memory, so a crash
 * loses them.
 * @example configure({ broadcasters: { async: new BackgroundBroadcaster({ concurrency: 10 }) } });
 */
export class BackgroundBroadcaster implements Broadcaster {
  readonly #concurrency: number;
  readonly #maxPending: number;
  /** For each delivery that hasn't started, the function that starts it. */
  readonly #waiting = new Fifo<() => void>();
  /** How many deliveries are waiting or running. */
  #pendingCount = 0;

  /**
   * Creates a broadcaster that calls listeners in this process, on a later iteration of the event
   * loop. The calls start in the order of the broadcasts.
   * @example configure({ broadcasters: { async: new BackgroundBroadcaster({ concurrency: 10 }) } });
   */
  constructor(
    options: {
      /** How many calls may run at the same time. By default there is no limit. */
      concurrency?: number | undefined;
      /**
       * How many calls may be waiting or running. Beyond that, the broadcast gets a `RangeError`.
       * The default is 100,000.
       */
      maxPending?: number | undefined;
    } = {},
  ) {
    checkOptions(options, { concurrency: COUNT, maxPending: COUNT });
    this.#concurrency = options.concurrency ?? Infinity;
    this.#maxPending = options.maxPending ?? 100_000;
  }

  /**
   * Schedules one call of a listener, and returns a promise of its result. It throws a `RangeError`
   * if `maxPending` calls are already waiting or running.
   */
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
