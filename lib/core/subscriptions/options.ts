import { BROADCASTER, type Broadcaster, type ErrorHandler } from '../broadcasters/broadcaster';
import { settings } from '../configuration';
import type { HandlerOptions, ScopeEntry, SubscribeOptions } from '../types/options';
import {
  ANYTHING,
  BOOLEAN,
  checkAbsent,
  checkOptions,
  either,
  FUNCTION,
  NAME,
  notAllowed,
  NUMBER,
  rule,
  SIGNAL,
  STRING,
  type Rule,
} from '../util/checks';
import { isFunction, toArray } from '../util/values';
import { PublisherFilter } from './scope';

/** A subscription's options other than `on`, checked and settled when it was made. */
export interface Options {
  readonly with: string | undefined;
  readonly prefix: string | undefined;
  readonly weak: boolean;
  readonly scope: PublisherFilter | undefined;
  readonly priority: number;
  readonly id: HandlerOptions['id'];
  readonly signal: AbortSignal | undefined;
  readonly once: boolean;
  readonly untilTrue: boolean;
  readonly envelope: boolean;
  readonly batch: boolean;
  /** Whether the listener gets an envelope or a batch, in place of the arguments. */
  readonly wrapsArguments: boolean;
  readonly immediate: boolean;
  /** The broadcaster or name that `async` or `broadcaster` picked. */
  readonly broadcaster: Broadcaster | string | undefined;
  /** Whether the listener is only told of the event, as the option `async` asks. */
  readonly ignoresResult: boolean;
  readonly onError: ErrorHandler | undefined;
}

export const ID = either(
  STRING,
  NUMBER,
  rule('a symbol', (value) => typeof value === 'symbol'),
);

const SCOPE = rule("a class, a class's name or a non-empty array of them", (value) => {
  const entries = toArray(value);
  return entries.length > 0 && entries.every(isScopeEntry);
});

type Rules = Record<keyof SubscribeOptions, Rule>;

const LISTENER_RULES: Rules = {
  // `select` checks it, as it does the first argument of `on`.
  on: ANYTHING,
  with: NAME,
  prefix: either(BOOLEAN, NAME),
  weak: BOOLEAN,
  scope: SCOPE,
  priority: NUMBER,
  id: ID,
  signal: SIGNAL,
  once: BOOLEAN,
  untilTrue: BOOLEAN,
  envelope: BOOLEAN,
  batch: BOOLEAN,
  immediate: BOOLEAN,
  async: either(BOOLEAN, NAME, BROADCASTER),
  broadcaster: either(NAME, BROADCASTER),
  onError: FUNCTION,
};

const NOT_FOR_HANDLERS = notAllowed('for a handler (it is for subscribe)');
const HANDLER_RULES: Rules = {
  ...LISTENER_RULES,
  on: NOT_FOR_HANDLERS,
  with: NOT_FOR_HANDLERS,
  prefix: NOT_FOR_HANDLERS,
  weak: NOT_FOR_HANDLERS,
};

const NOT_FOR_CLASSES = notAllowed('when subscribing to a class');

export const DEFAULT_OPTIONS = settle({});
const ONCE_OPTIONS = settle({ once: true });

/** Reads the options of `subscribe`. The class that is subscribed to, if any, is the scope. */
export function readListenerOptions(
  given: SubscribeOptions | undefined,
  scopeClass: ScopeEntry | undefined,
): Options {
  if (given === undefined && scopeClass === undefined) return DEFAULT_OPTIONS;
  return settle(checked(given, LISTENER_RULES, scopeClass), scopeClass);
}

/** The same for `on`, or with `isOnce` for `once`. */
export function readHandlerOptions(
  given: HandlerOptions | undefined,
  scopeClass: ScopeEntry | undefined,
  isOnce: boolean,
): Options {
  if (given === undefined && scopeClass === undefined) {
    return isOnce ? ONCE_OPTIONS : DEFAULT_OPTIONS;
  }
  const options = checked(given, HANDLER_RULES, scopeClass);
  if (!isOnce) return settle(options, scopeClass);
  if (options.once === false) checkAbsent('once', options.once, 'when calling once');
  return settle({ ...options, once: true }, scopeClass);
}

function checked(
  given: SubscribeOptions = {},
  rules: Rules,
  scopeClass: ScopeEntry | undefined,
): SubscribeOptions {
  checkOptions(given, scopeClass ? { ...rules, scope: NOT_FOR_CLASSES } : rules);
  if (given.async) checkAbsent('broadcaster', given.broadcaster, 'when "async" is given');
  return given;
}

function settle(given: SubscribeOptions, scopeClass?: ScopeEntry): Options {
  return {
    with: given.with,
    prefix: given.prefix === true ? settings.defaultPrefix : given.prefix || undefined,
    weak: given.weak ?? false,
    scope: toScope(given.scope, scopeClass),
    priority: given.priority ?? 0,
    id: given.id,
    signal: given.signal,
    once: given.once ?? false,
    untilTrue: given.untilTrue ?? false,
    envelope: given.envelope ?? false,
    batch: given.batch ?? false,
    wrapsArguments: Boolean(given.envelope || given.batch),
    immediate: given.immediate ?? false,
    broadcaster: given.async === true ? 'async' : given.async || given.broadcaster,
    ignoresResult: Boolean(given.async) || given.broadcaster === 'async',
    onError: given.onError,
  };
}

function toScope(
  given: SubscribeOptions['scope'],
  scopeClass?: ScopeEntry,
): PublisherFilter | undefined {
  if (scopeClass !== undefined) return new PublisherFilter([scopeClass], true);
  return given === undefined ? undefined : new PublisherFilter(toArray(given));
}

function isScopeEntry(entry: unknown): boolean {
  return isFunction(entry) ? entry.prototype !== undefined : Boolean(NAME.accepts(entry));
}
