import { shared } from './shared';

/** The empty results that `lax` makes up for methods that a listener lacks. Hooks take them for no answer. */
export const nonAnswers = shared('nonAnswers', new WeakSet<object>());
