import type { JobsOptions } from 'bullmq';
import type { Delivery } from '../broadcasters/broadcaster';
import { check, OBJECT, refuse, rule } from '../support/check';
import { isFunction, isString } from '../support/values';
import { defined } from './options';
import { bullmq } from './peers';

/** BullMQ's job options, or a function that gives them for each delivery. */
export type JobOptions = JobsOptions | ((delivery: Delivery) => JobsOptions | undefined);

/**
 * Ten tries over about eight and a half minutes. BullMQ alone would try once, and keep every
 * finished job.
 */
export const DEFAULT_JOB_OPTIONS: JobsOptions = {
  attempts: 10,
  backoff: { type: 'exponential', delay: 1000 },
  removeOnComplete: true,
  removeOnFail: false,
};

const SETTLED_OPTIONS = rule(
  'an object, and no promise',
  (value) => OBJECT.accepts(value) && !isFunction(value.then),
);

/** Checks the option `jobOptions`, and returns it as a function that checks its results. */
export function readJobOptions(jobOptions: JobOptions = {}): (delivery: Delivery) => JobsOptions {
  if (!isFunction(jobOptions)) {
    check('The option "jobOptions"', jobOptions, rule('an object or a function', OBJECT.accepts));
    const fixed = checkNumbers(defined(jobOptions as JobsOptions));
    if (fixed.jobId !== undefined) {
      refuse(
        'A jobId',
        'different for each job',
        fixed.jobId,
        ' BullMQ keeps only the first job with an id: give "jobOptions" as a function.',
      );
    }
    return () => fixed;
  }

  // A job with the name of one of the queue's own keys would be written over that key, and lost.
  const reserved = new Set([
    ...Object.keys(new (bullmq().QueueKeys)().getKeys('queue')),
    'metrics',
    'priority',
  ]);
  return (delivery) => {
    const options = (jobOptions(delivery) ?? {}) as JobsOptions;
    check('The result of "jobOptions"', options, SETTLED_OPTIONS);
    const { jobId } = options;
    if (jobId !== undefined && (!isString(jobId) || /^\d*$|:/.test(jobId) || reserved.has(jobId))) {
      refuse(
        'A jobId',
        'text without ":" that is neither a number nor one of BullMQ\'s own keys',
        jobId,
        ' Put the listener and method before it, as in "mailer.placed-7".',
      );
    }
    return checkNumbers(defined(options));
  };
}

// BullMQ takes `delay: '5s'` for no delay.
function checkNumbers(options: JobsOptions): JobsOptions {
  for (const name of ['delay', 'attempts', 'priority'] as const) {
    if (name in options && !Number.isFinite(options[name])) {
      refuse(`The job option "${name}"`, 'a number', options[name]);
    }
  }
  return options;
}
