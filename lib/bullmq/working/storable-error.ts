import { describe, truncate } from '../../core/util/describe';
import { isObject, isString } from '../../core/util/values';
import { bullmq } from '../peers';
import { escapeLoneSurrogates } from '../surrogates';
import { isSignal, isUnrecoverable } from '../undocumented';

/** A job keeps a stack for each of its attempts. */
const MAX_TEXT = 50_000;

/** What a listener threw, as an error that BullMQ counts as one failed attempt and can store. */
export function toStorable(thrown: unknown, hasLimiter = false): Error {
  try {
    // It asks for the job to be put back. Without a limiter that would go on without a pause.
    if (hasLimiter && thrown instanceof bullmq().RateLimitError) return thrown;
    if (isObject(thrown) && isString(thrown.stack)) return fromError(thrown as unknown as Error);
  } catch {
    // It has a getter that throws, or is a revoked Proxy. It is the cause of the error below.
  }
  return new Error(`The listener threw ${describe(thrown)}.`, { cause: thrown });
}

function fromError(error: Error): Error {
  const isMistakable = isSignal(error);
  const reason = isString(error.message) ? error.message : describe(error.message);
  const message = toStorableText(isMistakable ? `${String(error.name)}: ${reason}` : reason);
  const stack = toStorableText(error.stack!);
  if (!isMistakable && message === error.message && stack === error.stack) return error;

  const Kind = isUnrecoverable(error) ? bullmq().UnrecoverableError : Error;
  const name = isMistakable ? Kind.name : String(error.name);
  return Object.assign(new Kind(message), { name, stack, cause: error });
}

// PostgreSQL refuses NUL too.
function toStorableText(text: string): string {
  return escapeLoneSurrogates(truncate(text, MAX_TEXT)).replaceAll('\0', '\\0');
}
