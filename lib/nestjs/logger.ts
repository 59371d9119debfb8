import { stackWithCauses } from '../bullmq/for-nestjs';
import { summarizeError } from '../core/util/error-text';
import type { Logger } from '../core/util/log';
import { nestCommon } from './nest';

// All that the module, its queue and its outbox log goes through Nest's `Logger`.

const CONTEXT = 'EarshotModule';

/** The logger of an application's queue, outbox and workers. */
export const nestLogger: Logger = {
  error(entry: Error | string): void {
    if (typeof entry === 'string') writeError(entry);
    else writeError(entry.message, stackWithCauses(entry.cause));
  },
  // Nest's warnings have no stack. The message already tells of the error and its causes.
  warn(entry: Error | string): void {
    const { Logger } = nestCommon();
    new Logger(CONTEXT).warn(typeof entry === 'string' ? entry : entry.message);
  },
};

/** Logs a warning. */
export function logWarning(text: string): void {
  nestLogger.warn(`[earshot] ${text}`);
}

/** Logs an error. The text has no full stop, since the error's message follows it. */
export function logError(text: string, error: unknown): void {
  writeError(`[earshot] ${text}: ${summarizeError(error)}`, stackWithCauses(error));
}

function writeError(message: string, stack?: string): void {
  const { Logger } = nestCommon();
  new Logger(CONTEXT).error(message, stack);
}
