/** Whether a class is one that fake timers or a date mock put in the place of `Date`. */
export function isFakeDate(type: { name?: string } | undefined): boolean {
  return /^(Clock|Mock|Fake)Date$/.test(type?.name ?? '');
}
