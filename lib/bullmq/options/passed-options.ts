import {
  ANYTHING,
  BOOLEAN,
  either,
  FUNCTION,
  notAllowed,
  OBJECT,
  STRING,
} from '../../core/util/checks';
import { warnOnce } from '../../core/util/log';
import { checkPassedOptions, INFINITY, NOT_NEGATIVE, POSITIVE, shape, WHOLE } from './rules';

const FOR_JOBS = notAllowed('here, and given in the broadcaster\'s "jobOptions"');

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

  attempts: FOR_JOBS,
  backoff: FOR_JOBS,
  delay: FOR_JOBS,
  priority: FOR_JOBS,
  removeOnComplete: ANYTHING,
  removeOnFail: ANYTHING,
};

/** BullMQ has these for a worker too, but there they yield to a job's, which is always set. */
const OVERRIDDEN = ['removeOnComplete', 'removeOnFail'];

/** Checks the options that pass to BullMQ's `Queue` or `Worker`, before either connects. */
export function checkBullmqOptions(options: object): void {
  checkPassedOptions('option', options, RULES);
  for (const name of OVERRIDDEN.filter((each) => each in options)) {
    warnOnce(`The option "${name}" has no effect here. Give it in the broadcaster's "jobOptions".`);
  }
}
