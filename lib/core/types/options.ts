import type { Broadcaster, ErrorHandler } from '../broadcasters/broadcaster';
import type { Selector } from './events';

/** A class, or a class's name. */
export type ScopeEntry = { prototype: object; name: string } | string;

/** The options of `on` and `once`. */
export interface HandlerOptions {
  /** Hears only instances of these classes, subclasses included. */
  scope?: ScopeEntry | readonly ScopeEntry[] | undefined;
  /** The listener gets one argument, `{ event, args, publisher }`. */
  envelope?: boolean | undefined;
  /** Higher is called earlier; 0 by default. */
  priority?: number | undefined;
  /** Removed just before its first call. */
  once?: boolean | undefined;
  /** Removed when it returns `true`. */
  untilTrue?: boolean | undefined;
  /** Removed when this aborts. */
  signal?: AbortSignal | undefined;
  /** Replaces the subscription with this id on the same publisher, or among the global ones. */
  id?: string | number | symbol | undefined;
  /**
   * Hands the call to a broadcaster, or its configured name, and takes no answer. `true` means
   * `'async'`.
   */
  async?: boolean | string | Broadcaster | undefined;
  /** Calls the listener through this broadcaster, or the one with this configured name. */
  broadcaster?: string | Broadcaster | undefined;
  /** Takes this listener's errors, and lets the other listeners run. */
  onError?: ErrorHandler | undefined;
  /** One call per event name and `deferred` block, with an array of each broadcast's arguments. */
  batch?: boolean | undefined;
  /** Neither held by `deferred` nor dropped by `muted`. */
  immediate?: boolean | undefined;
}

/** The options of `subscribe`. */
export interface SubscribeOptions<E = any> extends HandlerOptions {
  /** The events to hear: a name, an array of names, a `RegExp` or a predicate. All by default. */
  on?: (unknown extends E ? any : Selector<E>) | undefined;
  /** The method to call, in place of the one named after the event. */
  with?: string | undefined;
  /** Goes before the method's name. `true` means the configured default, `'on'`. */
  prefix?: string | boolean | undefined;
  /** Doesn't keep the listener alive; the subscription goes when it is collected. */
  weak?: boolean | undefined;
}

/** In a compile error: the option whose value is of the wrong type. */
export interface TheOption<Name> {
  readonly 'the option': Name;
}

/** A wrong value gives way to what is allowed, or it would make all the options `never`. */
type GivenValue<Value, Allowed, Name> = [Value] extends [Allowed]
  ? Value
  : Allowed | TheOption<Name>;

/**
 * Options as written, kept in `O` one by one, so that a callback among them doesn't hide the others
 * from inference.
 */
export type Given<O, Allowed> = Allowed & {
  [K in keyof O]: K extends keyof Allowed
    ? GivenValue<O[K], Allowed[K], K>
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
  /** What becomes of broadcasts that its leftover work makes after it has failed; `'deliver'`. */
  late?: 'deliver' | 'drop' | undefined;
}
