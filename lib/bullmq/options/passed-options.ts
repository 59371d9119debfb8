import {
  ANYTHING,
  BOOLEAN,
  COUNT,
  either,
  FUNCTION,
  OBJECT,
  outOfPlace,
  STRING,
} from '../../core/support/check';
import { checkPassedOptions, NOT_NEGATIVE, POSITIVE, shape, WHOLE } from './rules';

const FOR_JOBS = outOfPlace('here, and given in the broadcaster\'s "jobOptions"');

// One table for both sides, since a program may give them one object.
const RULES = {
  connection: ANYTHING,
  listeners: ANYTHING,
  queue: ANYTHING,
  types: ANYTHING,
  backend: ANYTHING,
  timeout: ANYTHING,
  jobOptions: ANYTHING,
  defaultJobOptions: ANYTHING,
  maxBytes: ANYTHING,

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
  maximumRateLimitDelay: NOT_NEGATIVE,
  maxStartedAttempts: WHOLE,
  maxStalledCount: either(WHOLE, COUNT),
  stalledInterval: POSITIVE,
  skipStalledCheck: BOOLEAN,
  skipLockRenewal: BOOLEAN,
  drainDelay: POSITIVE,
  lockDuration: POSITIVE,
  lockRenewTime: NOT_NEGATIVE,
  runRetryDelay: POSITIVE,

  attempts: FOR_JOBS,
  backoff: FOR_JOBS,
  delay: FOR_JOBS,
  priority: FOR_JOBS,
  // BullMQ has these for a worker too, but there they yield to a job's, which is always set.
  removeOnComplete: FOR_JOBS,
  removeOnFail: FOR_JOBS,
};

/** Checks the options that pass to BullMQ's `Queue` or `Worker`, before either connects. */
export function checkBullmqOptions(options: object): void {
  checkPassedOptions('option', options, RULES);
}
