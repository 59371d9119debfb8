import { checkOptions, MILLISECONDS } from '../support/check';
import { nextTurn } from '../support/runtime';
import { shared } from '../support/shared';
import type { Delivery } from './broadcaster';

// One delivery may be here twice: as its broadcaster's work, and with its error handling.
const underWay = shared('underWay', new Map<Promise<unknown>, Delivery>());

/** Makes `drain` wait for this work. The promise returned settles as the work does. */
export const track = <T>(delivery: Delivery, work: Promise<T>): Promise<T> => {
  underWay.set(work, delivery);
  return work.finally(() => underWay.delete(work));
};

/**
 * Waits for all background deliveries and enqueues under way, and for those that they cause.
 * After `timeout` milliseconds it rejects, saying how many remain.
 */
export const drain = async (options: { timeout?: number | undefined } = {}): Promise<void> => {
  checkOptions(options, { timeout: MILLISECONDS });
  const { timeout } = options;
  let timer;
  let late = false;
  const expiry = new Promise((expire) => timeout === undefined || (timer = setTimeout(() => expire((late = true)), timeout)));
  while (underWay.size) {
    if (late) throw new Error(`drain timed out after ${timeout} ms: ${new Set(underWay.values()).size} of the deliveries remain.`);
    // The extra turn is for code that awaited this work and is about to start more.
    await Promise.race([expiry, Promise.allSettled(underWay.keys()).then(() => new Promise((resume) => nextTurn(resume)))]);
  }
  clearTimeout(timer);
};
