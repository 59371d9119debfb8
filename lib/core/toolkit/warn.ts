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
