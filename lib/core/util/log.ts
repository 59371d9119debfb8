/** What a worker logs to, such as `console`, pino or winston. Each call has one argument. */
export interface Logger {
  /** Logs an error. It gets one argument. */
  error(entry: any): unknown;
  /** Logs a warning. It gets one argument. */
  warn(entry: any): unknown;
}

/** A message may contain a user's value, so only this many are remembered. */
const MAX_REMEMBERED = 1000;

const logged = new Set<string>();

/**
 * Warns, once in a process, of something that is often a mistake, but not always. Without a logger
 * it writes to the console.
 */
export function warnOnce(message: string, logger?: Logger): void {
  if (logged.has(message)) return;
  if (logged.size === MAX_REMEMBERED) logged.clear();
  logged.add(message);
  if (logger === undefined) console.warn('%s', `[earshot] ${message}`);
  else logger.warn(`[earshot] ${message}`);
}
