import { checkOptions, MILLISECONDS } from '../support/check';
import { nextTurn } from '../support/runtime';
import { shared } from '../support/shared';

// Counters and not a set of promises: a long-lived set with such turnover slows the garbage collector.
const underWay = shared('underWay', { tasks: 0, deliveries: 0, waiters: [] as (() => void)[] });

/**
 * Makes `drain` wait for this work, which stands for a delivery unless `deliveries` is 0.
 * The promise returned settles as the work does.
 */
export const track = <T>(work: Promise<T>, deliveries = 1): Promise<T> => {
  underWay.tasks++;
  underWay.deliveries += deliveries;
  return work.finally(() => {
    underWay.deliveries -= deliveries;
    // A turn later, because code that awaited this work may be about to start more.
    if (!--underWay.tasks) for (const wake of underWay.waiters.splice(0)) nextTurn(wake);
  });
};

/**
 * Waits for all background deliveries and enqueues under way, and for those that they cause.
 * After `timeout` milliseconds it rejects, saying how many remain.
 */
export const drain = async (options: { timeout?: number | undefined } = {}): Promise<void> => {
  checkOptions(options, { timeout: MILLISECONDS });
  const { timeout } = options;
  let timer;
  await new Promise<void>((resolve, reject) => {
    const look = (): unknown => (underWay.tasks ? underWay.waiters.push(look) : resolve());
    look();
    if (timeout === undefined) return;
    timer = setTimeout(
      () =>
        underWay.tasks
          ? reject(
              new Error(
                `drain timed out after ${timeout} ms: ${underWay.deliveries} of the deliveries remain.`,
              ),
            )
          : resolve(),
      timeout,
    );
  });
  clearTimeout(timer);
};
