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
import { PublisherFilter } from './filters';

/** A subscription's options other than `on`, checked and with their defaults filled in. */
export interface Options {
  readonly with: string | undefined;
  readonly prefix: string | undefined;
  readonly weak: boolean;
  /** The publishers to hear, from the option `scope` or the class that was subscribed to. */
  readonly publisherFilter: PublisherFilter | undefined;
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
  /** Whether the publisher ignores the listener's result, as it does with the option `async`. */
  readonly ignoresResult: boolean;
  readonly onError: ErrorHandler | undefined;
  /** Logs a failure that no caller and no `onError` gets. Only a host application replaces it. */
  readonly logFailure: (text: string, error: unknown) => void;
}

/** The rule for a subscription's `id`. */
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
  // `parseOnOption` checks this option later.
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

/** The options of a subscription that was given none. */
export const DEFAULT_OPTIONS = normalize({});
const ONCE_OPTIONS = normalize({ once: true });

/** Parses the options of `subscribe`. `subscribedClass` is set when a class is subscribed to. */
export function parseListenerOptions(
  given: SubscribeOptions | undefined,
  subscribedClass: ScopeEntry | undefined,
): Options {
  if (given === undefined && subscribedClass === undefined) return DEFAULT_OPTIONS;
  return normalize(validate(given, LISTENER_RULES, subscribedClass), subscribedClass);
}

/** Parses the options of `on`, or of `once` if `isOnce` is true. */
export function parseHandlerOptions(
  given: HandlerOptions | undefined,
  subscribedClass: ScopeEntry | undefined,
  isOnce: boolean,
): Options {
  if (given === undefined && subscribedClass === undefined) {
    return isOnce ? ONCE_OPTIONS : DEFAULT_OPTIONS;
  }
  const options = validate(given, HANDLER_RULES, subscribedClass);
  if (!isOnce) return normalize(options, subscribedClass);
  if (options.once === false) checkAbsent('once', options.once, 'when calling once');
  return normalize({ ...options, once: true }, subscribedClass);
}

function validate(
  given: SubscribeOptions = {},
  rules: Rules,
  subscribedClass: ScopeEntry | undefined,
): SubscribeOptions {
  checkOptions(given, subscribedClass ? { ...rules, scope: NOT_FOR_CLASSES } : rules);
  if (given.async) checkAbsent('broadcaster', given.broadcaster, 'when "async" is given');
  return given;
}

function normalize(given: SubscribeOptions, subscribedClass?: ScopeEntry): Options {
  return {
    with: given.with,
    prefix: given.prefix === true ? settings.defaultPrefix : given.prefix || undefined,
    weak: given.weak ?? false,
    publisherFilter: toPublisherFilter(given.scope, subscribedClass),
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
    logFailure: logToConsole,
  };
}

function logToConsole(text: string, error: unknown): void {
  console.error('%s', `[earshot] ${text}:`, error);
}

function toPublisherFilter(
  given: SubscribeOptions['scope'],
  subscribedClass?: ScopeEntry,
): PublisherFilter | undefined {
  if (subscribedClass !== undefined) return new PublisherFilter([subscribedClass], true);
  return given === undefined ? undefined : new PublisherFilter(toArray(given));
}

function isScopeEntry(entry: unknown): boolean {
  return isFunction(entry) ? entry.prototype !== undefined : Boolean(NAME.accepts(entry));
}
