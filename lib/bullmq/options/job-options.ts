import type { Delivery } from '../../core/broadcasters/broadcaster';
import {
  ANYTHING,
  BOOLEAN,
  check,
  either,
  NAME,
  notAllowed,
  OBJECT,
  refuse,
  rule,
} from '../../core/util/checks';
import { describe, suggest } from '../../core/util/describe';
import { warnOnce, type Logger } from '../../core/util/log';
import { isFunction, isObject, isString, isThenable } from '../../core/util/values';
import type { JobsOptions } from '../bullmq-types';
import { reservedJobIds, validateJobOptions } from '../internals';
import {
  checkPassThrough,
  FINITE,
  INFINITY,
  NOT_NEGATIVE,
  omitUndefined,
  shape,
  warnOfUnknownKeys,
  warnOfUnknownOptions,
  WHOLE,
} from './pass-through';

/** BullMQ's job options, and earshot's own. */
type TimedJobOptions = JobsOptions & {
  /** After how many milliseconds an attempt fails. By default there is no limit. */
  timeout?: number | undefined;
};

/** Job options, or a function that gives them for each delivery. */
export type JobOptions = TimedJobOptions | ((delivery: Delivery) => TimedJobOptions | undefined);

/** The default delay before the first retry. Each later delay is twice as long. */
export const FIRST_BACKOFF_MS = 1000;

/**
 * Ten attempts over about eight minutes. BullMQ alone would try once, and keep every job. The
 * jitter shortens each pause by up to a fifth, so that jobs which failed together spread out.
 */
const DEFAULTS: JobsOptions = {
  attempts: 10,
  backoff: { type: 'exponential', delay: FIRST_BACKOFF_MS, jitter: 0.2 },
  removeOnComplete: true,
  removeOnFail: false,
};

const BUILT_IN_BACKOFFS = ['fixed', 'exponential'];
const BUILT_IN_TYPE = rule('"fixed" or "exponential"', (type) => BUILT_IN_BACKOFFS.includes(type));
const CUSTOM_TYPE = rule(
  "the name of a worker's own strategy",
  (type) => isString(type) && !BUILT_IN_TYPE.accepts(type),
);

const RETENTION = either(
  BOOLEAN,
  rule('a count', Number.isInteger),
  shape({ count: rule('a count', Number.isInteger), 'age?': NOT_NEGATIVE }),
  shape({ age: NOT_NEGATIVE, 'count?': WHOLE, 'limit?': WHOLE }),
);

const RULES = {
  attempts: FINITE,
  backoff: either(
    NOT_NEGATIVE,
    shape({ type: BUILT_IN_TYPE, delay: NOT_NEGATIVE, 'jitter?': FINITE }),
    shape({ type: CUSTOM_TYPE }),
  ),
  delay: FINITE,
  priority: FINITE,
  timestamp: FINITE,
  lifo: BOOLEAN,
  removeOnComplete: RETENTION,
  removeOnFail: RETENTION,
  keepLogs: WHOLE,
  stackTraceLimit: WHOLE,
  sizeLimit: NOT_NEGATIVE,
  jobId: ANYTHING,
  deduplication: shape({ id: either(NAME, FINITE), 'ttl?': WHOLE }),
  parent: shape({ id: NAME, queue: NAME }),
  repeat: notAllowed('of a broadcast, since BullMQ repeats jobs only through a job scheduler'),
  debounce: notAllowed('in favour of "deduplication"'),
};

/** Earlier releases accepted any value for these options, so an invalid one gets only a warning. */
const WARNING_RULES = {
  timeout: either(
    NOT_NEGATIVE,
    INFINITY,
    rule('null', (value) => value === null),
  ),
};

const KNOWN_OPTIONS = [
  ...Object.keys(RULES),
  ...Object.keys(WARNING_RULES),
  'telemetry',
  'failParentOnFailure',
  'continueParentOnFailure',
  'ignoreDependencyOnFailure',
  'removeDependencyOnFailure',
];

/** All that BullMQ reads in the job options that are objects. */
const KEYS_OF_OPTIONS = {
  removeOnComplete: ['age', 'count', 'limit'],
  removeOnFail: ['age', 'count', 'limit'],
  deduplication: ['id', 'ttl', 'extend', 'replace', 'keepLastIfActive'],
  parent: ['id', 'queue'],
  telemetry: ['metadata', 'omitContext'],
};

const NON_PROMISE_OBJECT = rule(
  'an object, and no promise',
  (value) => OBJECT.accepts(value) && !isThenable(value),
);

/**
 * Checks `jobOptions` and BullMQ's `defaultJobOptions`. Returns a function that merges the two for
 * a delivery's job.
 */
export function resolveJobOptions(
  jobOptions: JobOptions = {},
  defaultJobOptions: JobsOptions = {},
  logger?: Logger,
): (delivery: Delivery) => JobsOptions {
  check('The option "defaultJobOptions"', defaultJobOptions, NON_PROMISE_OBJECT);
  const defaults = resolveStaticOptions(defaultJobOptions, logger);
  if (!isFunction(jobOptions)) {
    check(
      'The option "jobOptions"',
      jobOptions,
      rule('an object or a function', NON_PROMISE_OBJECT.accepts),
    );
    const staticOptions = { ...defaults, ...resolveStaticOptions(jobOptions, logger) };
    return () => staticOptions;
  }

  const reserved = reservedJobIds();
  return (delivery) => {
    const result = (jobOptions(delivery) ?? {}) as JobsOptions;
    check('The result of "jobOptions"', result, NON_PROMISE_OBJECT);
    const options = omitUndefined(result);
    checkJobOptions(options, logger);
    if (options.jobId !== undefined) checkJobId(options.jobId, reserved);
    return { ...defaults, ...options };
  };
}

/** Returns a new object with the user's job options, and earshot's defaults for the others. */
export function withDefaults(userOptions: JobsOptions): JobsOptions {
  // V8 is slow to add properties to an object that a spread made.
  const options: TimedJobOptions = Object.assign({}, DEFAULTS, userOptions);
  // Redis can't store Infinity, and 0 means the same.
  if (options.timeout === Infinity) options.timeout = 0;
  return options;
}

/** Throws a `TypeError` for options that BullMQ would refuse for a job with this data. */
export function checkBullmqAccepts(name: string, options: JobsOptions, json: string): void {
  if (Object.keys(options).length === 0) return;
  try {
    validateJobOptions(name, options, json);
  } catch (cause) {
    throw new TypeError(`BullMQ refuses these job options: ${(cause as Error).message}.`, {
      cause,
    });
  }
}

function resolveStaticOptions(given: JobsOptions, logger: Logger | undefined): JobsOptions {
  const options = omitUndefined(given);
  const advice = ' BullMQ keeps only the first job with it: give "jobOptions" as a function.';
  const { jobId, deduplication } = options;
  if (jobId !== undefined) refuse('A jobId', 'different for each job', jobId, advice);
  checkJobOptions(options, logger);
  checkBullmqAccepts('', options, '');
  if (isObject(deduplication)) {
    warnOnce(`All jobs have the deduplication id ${describe(deduplication.id)}.${advice}`, logger);
  }
  return options;
}

function checkJobOptions(options: JobsOptions, logger: Logger | undefined): void {
  checkPassThrough('job option', options, RULES);
  try {
    checkPassThrough('job option', options, WARNING_RULES);
    warnOfUnknownOptions('job option', options, KNOWN_OPTIONS, logger);
  } catch (error) {
    warnOnce(`${(error as Error).message} It is ignored.`, logger);
  }
  warnOfUnknownKeys(options, KEYS_OF_OPTIONS, logger);
  const type = isObject(options.backoff) ? options.backoff.type : undefined;
  if (!isString(type)) return;
  // A worker's own strategy may read any key, but a built-in one reads only these.
  if (BUILT_IN_BACKOFFS.includes(type)) {
    warnOfUnknownKeys(options, { backoff: ['type', 'delay', 'jitter'] }, logger);
    return;
  }
  const advice = suggest(type, BUILT_IN_BACKOFFS);
  const problem = `The backoff ${describe(type)} needs a worker's own strategy.`;
  if (advice) warnOnce(problem + advice, logger);
}

function checkJobId(jobId: unknown, reserved: Set<string>): void {
  const isUsable = isString(jobId) && !/^\d*$|:/.test(jobId) && !reserved.has(jobId);
  if (isUsable) return;
  const expected = 'text without ":" that is neither a number nor one of BullMQ\'s own keys';
  const advice = ' Put the listener and method before it, as in "mailer.placed-7".';
  refuse('A jobId', expected, jobId, advice);
}
