const given = new Set<string>();

/** Warns, once in a process, of an option that is often a mistake, but not always. */
export function warnOfOption(message: string): void {
  if (given.has(message)) return;
  given.add(message);
  console.warn('%s', `[earshot] ${message}`);
}
