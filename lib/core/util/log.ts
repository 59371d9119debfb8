/** A message may contain a user's value, so only this many are remembered. */
const MAX_REMEMBERED = 1000;

const logged = new Set<string>();

/** Warns, once in a process, of something that is often a mistake, but not always. */
export function warnOnce(message: string): void {
  if (logged.has(message)) return;
  if (logged.size === MAX_REMEMBERED) logged.clear();
  logged.add(message);
  console.warn('%s', `[earshot] ${message}`);
}

const REPEAT_AFTER = 60_000;
const MAX_THROTTLED = 100;

/**
 * Returns a function that writes errors to `console.error`, each once a minute. Those that differ
 * only in their numbers count as one.
 */
export function throttledLog(heading: string): (error: unknown) => void {
  const loggedAt = new Map<string, number>();
  return (error) => {
    const kind = String(error).replace(/\d+/g, '');
    const isRepeat = Date.now() - (loggedAt.get(kind) ?? -Infinity) < REPEAT_AFTER;
    if (isRepeat) return;
    if (loggedAt.size === MAX_THROTTLED) loggedAt.clear();
    loggedAt.set(kind, Date.now());
    console.error('%s', heading, error);
  };
}
