// An error's text in the form in which a job stores it.

import { truncate } from '../core/util/describe';
import { causesOf, stackOf } from '../core/util/error-text';
import { escapeLoneSurrogates } from './serializer/serializer';

/** The longest message or stack that is stored. A job keeps a stack for each of its attempts. */
const MAX_TEXT_LENGTH = 50_000;
const MAX_CAUSE_LENGTH = 2000;

/** Cuts text to the longest that is stored. It escapes what PostgreSQL refuses to store. */
export function toStorableText(text: string, maxLength = MAX_TEXT_LENGTH): string {
  return escapeLoneSurrogates(truncate(text, maxLength)).replaceAll('\0', '\\0');
}

/** Returns the stacks of an error and of its causes, fit to be stored. It never throws. */
export function stackWithCauses(error: unknown): string {
  const causes = causesOf(error).map((cause) => toStorableText(stackOf(cause), MAX_CAUSE_LENGTH));
  return [toStorableText(stackOf(error)), ...causes].join('\nCaused by: ');
}
