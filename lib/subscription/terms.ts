import { BROADCASTER, type Broadcaster } from '../broadcasters/broadcaster';
import { settings } from '../configuration';
import {
  absent,
  BOOLEAN,
  checkOptions,
  either,
  FUNCTION,
  NAME,
  SIGNAL,
  type Rule,
} from '../support/check';
import { isFunction, isString, toArray } from '../support/values';
import type { ScopeEntry, SubscribeOptions } from '../types/options';

/** A subscription's options, checked and settled. */
export interface Terms extends Readonly<SubscribeOptions> {
  readonly prefix?: string | undefined;
  readonly scope?: readonly ScopeEntry[] | undefined;
  readonly priority: number;
  /** Whether they bear only on the subscription's place, so that a delivery is nothing but a call. */
  readonly plain: boolean;
  /** Chosen by `async` or by `broadcaster`. */
  readonly broadcaster?: Broadcaster | string | undefined;
}

/** The terms of every subscription made without options. */
export const PLAIN: Terms = { priority: 0, plain: true };

const NUMBER: Rule = [(value) => typeof value === 'number' && !isNaN(value), 'a number'];

export const ID = either([isString, 'a string'], NUMBER, [
  (value) => typeof value === 'symbol',
  'a symbol',
]);

const LISTENER_RULES: Record<keyof SubscribeOptions, Rule> = {
  on: [() => true, ''], // `select` checks it, as it does the first argument of `on`.
  with: NAME,
  prefix: either(BOOLEAN, NAME),
  scope: [
    (value) =>
      toArray(value).length &&
      toArray(value).every((entry) => (isFunction(entry) ? entry.prototype : NAME[0](entry))),
    "a class, a class's name or a non-empty array of them",
  ],
  priority: NUMBER,
  id: ID,
  async: either(BOOLEAN, NAME, BROADCASTER),
  broadcaster: either(NAME, BROADCASTER),
  signal: SIGNAL,
  onError: FUNCTION,
  envelope: BOOLEAN,
  once: BOOLEAN,
  untilTrue: BOOLEAN,
  weak: BOOLEAN,
  batch: BOOLEAN,
  immediate: BOOLEAN,
};

const OBJECTS_ONLY = absent('for a handler (it is for subscribe)');
const HANDLER_RULES = {
  ...LISTENER_RULES,
  on: OBJECTS_ONLY,
  with: OBJECTS_ONLY,
  prefix: OBJECTS_ONLY,
  weak: OBJECTS_ONLY,
};

/** Checks options and settles them. `publisherClass` is the class subscribed to, which is then the scope. */
export const toTerms = (
  options: SubscribeOptions = {},
  isHandler: boolean,
  publisherClass?: ScopeEntry,
): Terms => {
  checkOptions(options, isHandler ? HANDLER_RULES : LISTENER_RULES);
  const { prefix, scope = publisherClass, priority = 0, async, broadcaster } = options;
  if (async) checkOptions({ broadcaster }, { broadcaster: absent('when "async" is given') });
  if (publisherClass)
    checkOptions({ scope: options.scope }, { scope: absent('when subscribing to a class') });
  return {
    ...options,
    prefix: prefix === true ? (settings.defaultPrefix ?? 'on') : prefix || undefined,
    scope: scope ? toArray(scope) : undefined,
    priority,
    plain: !scope && Object.keys(options).every((name) => name === 'priority' || name === 'id'),
    async: async || broadcaster === 'async',
    broadcaster: async === true ? 'async' : async || broadcaster,
  };
};
