import type { JobsOptions } from 'bullmq';

// A relay that dies may send a job twice. These options have the server ignore the second.

/** For how long, in seconds. */
const REMEMBERED_FOR = 300;

/** Gives the options by which the server remembers a job's id, beside those that the user chose. */
export type Remember = (id: string, chosen: JobsOptions) => JobsOptions;

/**
 * Redis keeps a small key, which expires by itself. Finished jobs would keep their data, and leave
 * only when another job finishes: never, once they have filled the memory.
 */
export const rememberByKey: Remember = (id, { deduplication, parent }) => {
  // A job has one such key, and BullMQ allows none beside a parent.
  if (deduplication !== undefined || parent !== undefined) return {};
  return { deduplication: { id, ttl: REMEMBERED_FOR * 1000 } };
};

/** PostgreSQL keeps the finished job. With a `count` too, each job that ends would read them all. */
export const rememberByJob: Remember = (_id, { removeOnComplete }) => ({
  removeOnComplete: removeOnComplete ?? { age: REMEMBERED_FOR },
});
