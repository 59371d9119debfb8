import { Queue } from 'bullmq';
import { Bus } from 'earshot';
import { QueueBroadcaster, startWorker } from 'earshot/bullmq';
import { until } from './helpers';

let serial = 0;

/**
 * Gives each spec of a suite a queue of its own, and closes what the spec opened. `connect` gives
 * the options that say where.
 */
export function useQueue(connect) {
  let name, closables;
  beforeEach(() => {
    name = `spec${serial++}`;
    closables = [];
  });
  afterEach(async () => {
    for (const closable of closables.reverse()) await closable.close();
  });

  const closing = (closable) => (closables.push(closable), closable);
  const options = (more) => ({ ...connect(), queue: name, ...more });
  const tools = {
    closing,
    options,
    work: (listeners, more = {}) => closing(startWorker(options({ listeners, ...more }))),
    broadcaster: (listeners, more = {}) =>
      closing(new QueueBroadcaster(options({ listeners, ...more }))),
    /** A bus to which the listeners are subscribed through a new broadcaster. */
    busFor(listeners, more = {}) {
      const bus = new Bus();
      const async = tools.broadcaster(listeners, more);
      for (const listener of Object.values(listeners)) bus.subscribe(listener, { async });
      return bus;
    },
    /** The name of a further queue of this spec's own. */
    otherQueue: (suffix) => `${name}-${suffix}`,
    /** BullMQ's own view of the queue. */
    raw({ queue = name } = {}) {
      const { connection, backend } = connect();
      return closing(new Queue(queue, { connection }, backend));
    },
    failedJobs(count) {
      const raw = tools.raw();
      const areFailed = async () => (await raw.getFailedCount()) >= count && raw.getFailed();
      return until('the jobs have failed', areFailed, 30_000);
    },
  };
  return tools;
}
