const REPEAT_AFTER = 60_000;
const MAX_REMEMBERED = 100;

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
    if (loggedAt.size === MAX_REMEMBERED) loggedAt.clear();
    loggedAt.set(kind, Date.now());
    console.error('%s', heading, error);
  };
}
