// Checks of the options that earshot passes through to BullMQ.

import {
  ANYTHING,
  BOOLEAN,
  check,
  either,
  FUNCTION,
  notAllowed,
  OBJECT,
  rule,
  STRING,
  type Rule,
} from '../../core/util/checks';
import { describe, suggest } from '../../core/util/describe';
import { warnOnce, type Logger } from '../../core/util/log';
import { isObject } from '../../core/util/values';

export const FINITE = rule('a number', Number.isFinite);
export const NOT_NEGATIVE = rule(
  'a number from 0 up',
  (value) => Number.isFinite(value) && value >= 0,
);
const POSITIVE = rule('a number above 0', (value) => Number.isFinite(value) && value > 0);
export const INFINITY = rule('Infinity', (value) => value === Infinity);
export const WHOLE = rule('a whole number', (value) => Number.isInteger(value) && value >= 0);

/** Makes the rule for an object whose fields pass these rules. A key ending in `?` is optional. */
export function shape(fields: Record<string, Rule>): Rule {
  const entries = Object.entries(fields);
  const expected = entries.map(([key, field]) => `${key}: ${field.expected}`).join(', ');
  const fits = (value: Record<string, unknown>, [key, field]: [string, Rule]): unknown => {
    const given = value[key.replace('?', '')];
    return (given === undefined && key.endsWith('?')) || field.accepts(given);
  };
  return rule(
    `{ ${expected} }`,
    (value) => isObject(value) && entries.every((entry) => fits(value, entry)),
  );
}

const JOB_OPTION_ONLY = notAllowed('here, and given in the broadcaster\'s "jobOptions"');

// The broadcaster and the worker share one table, since a program may give both the same object.
const QUEUE_AND_WORKER_RULES = {
  connection: ANYTHING,
  listeners: ANYTHING,
  queue: ANYTHING,
  types: ANYTHING,
  backend: ANYTHING,
  timeout: ANYTHING,
  jobOptions: ANYTHING,
  defaultJobOptions: ANYTHING,
  maxBytes: ANYTHING,
  onFinalFailure: FUNCTION,

  prefix: STRING,
  skipVersionCheck: BOOLEAN,
  skipWaitingForReady: BOOLEAN,
  skipMetasUpdate: BOOLEAN,
  streams: shape({ events: shape({ maxLen: WHOLE }) }),
  telemetry: OBJECT,
  settings: shape({ 'backoffStrategy?': FUNCTION }),

  name: STRING,
  autorun: BOOLEAN,
  concurrency: POSITIVE,
  limiter: shape({ max: WHOLE, duration: WHOLE }),
  metrics: shape({ 'maxDataPoints?': WHOLE }),
  maximumRateLimitDelay: either(NOT_NEGATIVE, INFINITY),
  maxStartedAttempts: either(WHOLE, INFINITY),
  maxStalledCount: either(WHOLE, INFINITY),
  stalledInterval: POSITIVE,
  skipStalledCheck: BOOLEAN,
  skipLockRenewal: BOOLEAN,
  drainDelay: POSITIVE,
  lockDuration: POSITIVE,
  lockRenewTime: NOT_NEGATIVE,
  runRetryDelay: NOT_NEGATIVE,

  attempts: JOB_OPTION_ONLY,
  backoff: JOB_OPTION_ONLY,
  delay: JOB_OPTION_ONLY,
  priority: JOB_OPTION_ONLY,
  removeOnComplete: ANYTHING,
  removeOnFail: ANYTHING,
};

/**
 * A name that is close to one of these gets a warning and no error. Programs written before these
 * options existed may pass such a name, like `idleTimeout`.
 */
const OPTIONS_SINCE_0_4 = ['queueFor', 'logger', 'closeTimeout'];

/** All that BullMQ reads in the options that are objects. */
const KEYS_OF_OPTIONS = {
  limiter: ['max', 'duration'],
  metrics: ['maxDataPoints'],
  streams: ['events'],
  settings: ['backoffStrategy', 'repeatStrategy', 'repeatKeyHashAlgorithm'],
};

/** BullMQ takes these as worker options too, but a job's own win, and earshot always sets those. */
const OVERRIDDEN_BY_JOBS = ['removeOnComplete', 'removeOnFail'];

/** Checks the options for BullMQ's `Queue` or `Worker`, before either connects. */
export function checkBullmqOptions(options: object, logger: Logger | undefined): void {
  checkPassThrough('option', options, QUEUE_AND_WORKER_RULES);
  const known = [...Object.keys(QUEUE_AND_WORKER_RULES), ...OPTIONS_SINCE_0_4];
  warnOfUnknownOptions('option', options, known, logger);
  warnOfUnknownKeys(options, KEYS_OF_OPTIONS, logger);
  for (const name of OVERRIDDEN_BY_JOBS.filter((each) => each in options)) {
    const advice = `Give it in the broadcaster's "jobOptions".`;
    warnOnce(`The option "${name}" has no effect here. ${advice}`, logger);
  }
}

/**
 * Checks options that pass through to BullMQ, which ignores what it doesn't understand. An unknown
 * name is allowed, since a later BullMQ may know it, unless it looks like a typo of a known one.
 */
export function checkPassThrough(noun: string, options: object, rules: Record<string, Rule>): void {
  for (const [name, value] of Object.entries(options)) {
    if (Object.hasOwn(rules, name)) {
      check(`The ${noun} "${name}"`, value, rules[name]);
      continue;
    }
    const allowed = Object.keys(rules).filter((known) => !rules[known].isNotAllowed);
    const advice = suggest(name, allowed);
    if (advice) throw new TypeError(`Unknown ${noun} ${describe(name)}.${advice}`);
  }
}

/** Warns of each option that isn't known. Earlier releases accepted such an option in silence. */
export function warnOfUnknownOptions(
  noun: string,
  options: object,
  known: string[],
  logger: Logger | undefined,
): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || known.includes(name)) continue;
    const problem = `Unknown ${noun} ${describe(name)}, which BullMQ may ignore.`;
    warnOnce(problem + suggest(name, known), logger);
  }
}

/** Warns of each unknown key inside those options that are objects. */
export function warnOfUnknownKeys(
  options: object,
  keysByOption: Record<string, string[]>,
  logger: Logger | undefined,
): void {
  for (const [name, keys] of Object.entries(keysByOption)) {
    const value: unknown = Reflect.get(options, name);
    if (isObject(value)) warnOfUnknownOptions(`"${name}" option`, value, keys, logger);
  }
}

/** Copies options without those that are `undefined`, which would otherwise override a default. */
export function omitUndefined<T extends object>(options: T | undefined): Partial<T> {
  const entries = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Partial<T>;
}
