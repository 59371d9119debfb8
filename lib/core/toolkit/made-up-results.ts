import { shared } from '../support/shared';

/** The empty results that `lax` makes up for missing methods. Hooks take them for no answer. */
export const madeUpResults = shared('madeUpResults', new WeakSet<object>());
