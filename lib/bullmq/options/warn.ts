const given = new Set<string>();

/** Warns, once in a process, of an option that may be a mistake. Some programs are right to have it. */
export function warnOfOption(message: string): void {
  if (given.has(message)) return;
  given.add(message);
  console.warn('%s', `[earshot] ${message}`);
}
