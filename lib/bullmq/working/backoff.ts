import { describe } from '../../core/util/describe';
import type { BackoffStrategy } from '../bullmq-types';
import { FIRST_BACKOFF } from '../options/job-options';

/**
 * The strategy for backoff types that BullMQ doesn't know. Where the user's is missing or fails,
 * BullMQ would leave the job active until it stalls. This one reports that, and takes the default.
 */
export function withFallback(
  strategy: BackoffStrategy | undefined,
  report: (error: Error) => void,
): BackoffStrategy {
  return async (attemptsMade, type, ...rest) => {
    try {
      if (!strategy) throw new Error('The worker has no settings.backoffStrategy.');
      return await strategy(attemptsMade, type, ...rest);
    } catch (cause) {
      report(new Error(`The backoff ${describe(type)} failed, so the default is used.`, { cause }));
      return FIRST_BACKOFF * 2 ** (attemptsMade - 1);
    }
  };
}
