import { describeDelivery, type Delivery } from '../core/broadcasters/broadcaster';
import { messageOf } from '../core/util/describe';
import { isObject } from '../core/util/values';

/**
 * The job for a call of a listener couldn't be stored, or storing it timed out. The original error
 * is in `cause`.
 */
export class EnqueueError extends Error {
  override name = 'EnqueueError';
  /**
   * The call of the listener, which you can log or send again. It isn't enumerable, so logging the
   * error doesn't print its arguments.
   */
  declare readonly delivery: Delivery;

  constructor(delivery: Delivery, cause: unknown) {
    const reason = messageOf(cause).replace(/\.$/, '');
    super(`Couldn't enqueue ${describeDelivery(delivery)}: ${reason}.`, { cause });
    Object.defineProperty(this, 'delivery', { value: delivery });
  }
}

/** A request timed out, because the queue's server was down or didn't respond. */
export class QueueTimeoutError extends Error {}

/** Redis is full, read-only, busy or down, or it denies this user or has other data in a key. */
const REDIS_REFUSALS =
  /\b(OOM|MISCONF|READONLY|NOREPLICAS|LOADING|BUSY|CLUSTERDOWN|MASTERDOWN|NOAUTH|NOPERM|WRONGTYPE)\b/;
/** PostgreSQL's codes for the same, by class or in full, and Node's codes for a lost connection. */
const UNAVAILABLE_CODES = /^(08|28|53|55|57|58|25006|3F000|42501|42P01|E[A-Z]+$|EAI_)/;
const LOST_CONNECTION = /^Connection (terminated|is closed)|^Query read timeout|timeout exceeded/;

/** Whether an error says that the queue takes no jobs now, so that no single job is at fault. */
export function isQueueUnavailable(error: unknown): boolean {
  if (error instanceof QueueTimeoutError) return true;
  if (error instanceof RefusedJobsError) return false;
  const { code = '', message = '' } = Object(error) as NodeJS.ErrnoException;
  return (
    UNAVAILABLE_CODES.test(code) || REDIS_REFUSALS.test(message) || LOST_CONNECTION.test(message)
  );
}

/** The server refused at least one of the jobs that were sent together, and stored the rest. */
export class RefusedJobsError extends Error {
  /** `reasons` has an entry for each job sent, which is `undefined` if that job was stored. */
  constructor(readonly reasons: readonly (Error | undefined)[]) {
    super(reasons.find((reason) => reason !== undefined)?.message);
  }
}

/** A job's data is malformed. No worker could ever read it, so the job is not retried. */
export class BrokenJobError extends Error {
  override name = 'BrokenJobError';
}

/**
 * Makes the `command` of an ioredis error non-enumerable, and returns the error. The command's
 * arguments may be a password or a job's data, which must stay out of logs.
 */
export function hideRedisCommand<T>(error: T): T {
  if (isObject(error) && Object.hasOwn(error, 'command')) {
    Reflect.defineProperty(error, 'command', { enumerable: false });
  }
  return error;
}
