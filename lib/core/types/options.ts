import type { Broadcaster, ErrorHandler } from '../broadcasters/broadcaster';
import type { EventClass, EventName, Selector } from './events';

/** A class, or a class's name. */
export type ScopeEntry = { prototype: object; name: string } | string;

/** The options of `on` and `once`. */
export interface HandlerOptions {
  /** Hears only instances of these classes, subclasses included. */
  scope?: ScopeEntry | readonly ScopeEntry[] | undefined;
  /** The listener gets one argument, `{ event, args, publisher }`. */
  envelope?: boolean | undefined;
  /** Listeners with a higher priority are called earlier; 0 by default. */
  priority?: number | undefined;
  /** Removes the subscription just before its first call. */
  once?: boolean | undefined;
  /** Removes the subscription when the listener returns `true`. */
  untilTrue?: boolean | undefined;
  /** Removes the subscription when this signal aborts. */
  signal?: AbortSignal | undefined;
  /** Replaces the subscription with this id on the same publisher, or among the global ones. */
  id?: string | number | symbol | undefined;
  /**
   * `true` runs the listener in the background, through the broadcaster named `'async'`. Pass a
   * broadcaster, or its configured name, to use a queue. The listener's result is ignored.
   */
  async?: boolean | string | Broadcaster | undefined;
  /** Calls the listener through this broadcaster, or the one with this configured name. */
  broadcaster?: string | Broadcaster | undefined;
  /** Handles this listener's errors, and lets the other listeners run. */
  onError?: ErrorHandler | undefined;
  /**
   * Calls the listener once per event name and `deferred` block, with an array of each broadcast's
   * arguments.
   */
  batch?: boolean | undefined;
  /** Calls the listener at once, even inside `deferred` or `muted`. */
  immediate?: boolean | undefined;
}

/** An event class, or an array of event classes and names. */
type EventClasses<E> = EventClass | readonly (EventClass | EventName<E>)[];

/** The options of `subscribe`. */
export interface SubscribeOptions<E = any> extends HandlerOptions {
  /**
   * The events to hear: a name, an event class, an array of those, a `RegExp` or a predicate. All by
   * default.
   */
  on?: (unknown extends E ? any : Selector<E> | EventClasses<E>) | undefined;
  /** The method to call, in place of the one named after the event. */
  with?: string | undefined;
  /** A prefix for the method's name. `true` means the configured default, `'on'`. */
  prefix?: string | boolean | undefined;
  /** Doesn't keep the listener alive; the subscription goes when it is collected. */
  weak?: boolean | undefined;
}

/** Appears in a compile error, to name the option whose value has the wrong type. */
export interface TheOption<Name> {
  readonly 'the option': Name;
}

/**
 * Replaces an invalid value's type with the allowed one, or all the options would become `never`.
 */
type CheckedOptionValue<Value, Allowed, Name> = [Value] extends [Allowed]
  ? Value
  : Allowed | TheOption<Name>;

/**
 * The options as the caller wrote them. `O` is inferred property by property, so that a callback
 * among the options doesn't stop the others from being inferred.
 */
export type InferredOptions<O, Allowed> = Allowed & {
  [K in keyof O]: K extends keyof Allowed
    ? CheckedOptionValue<O[K], Allowed[K], K>
    : { 'no such option': K };
};

/** The options of `deferred`, for a block whose value is a `T`. */
export interface DeferredOptions<T = any> {
  /** For rollbacks that don't throw. When it returns false, the broadcasts are dropped. */
  releaseIf?: ((value: T) => boolean) | undefined;
  /**
   * For a transaction on another connection: no `deferred` block around it holds its broadcasts.
   */
  independent?: boolean | undefined;
  /**
   * Whether to deliver or drop what unawaited work broadcasts after the block has failed;
   * `'deliver'` by default.
   */
  late?: 'deliver' | 'drop' | undefined;
}
