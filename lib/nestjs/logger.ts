import { stackWithCauses } from '../bullmq/for-nestjs';
import type { Logger } from '../core/util/log';
import { ThrottledLog } from '../core/util/throttled-log';
import { nestCommon } from './nest';

// All that the module, its queue and its outbox log goes through Nest's `Logger`.

const CONTEXT = 'EarshotModule';

/** The logger of an application's queue, outbox and workers. */
export const nestLogger: Logger = {
  error(entry: Error | string): void {
    const logger = new (nestCommon().Logger)(CONTEXT);
    if (typeof entry === 'string') logger.error(entry);
    else logger.error(entry.message, stackWithCauses(entry.cause));
  },
  // Nest's warnings have no stack. The message already tells of the error and its causes.
  warn(entry: Error | string): void {
    const logger = new (nestCommon().Logger)(CONTEXT);
    logger.warn(typeof entry === 'string' ? entry : entry.message);
  },
};

const log = new ThrottledLog(nestLogger);

/** Logs a warning. */
export function logWarning(text: string): void {
  log.write({ level: 'warn', text });
}

/** Logs an error. The text has no full stop, since the error's message follows it. */
export function logError(text: string, error: unknown): void {
  log.write({ level: 'error', text, error });
}
