import { describe } from '../support/describe';

/** What went wrong, in a few words. A refused connection to several addresses has only a code. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return describe(error);
  return error.message || String((error as NodeJS.ErrnoException).code ?? error.name);
}
