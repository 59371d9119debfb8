import type { Broadcaster, ErrorHandler } from '../broadcasters/broadcaster';
import type { EventClass, EventName, Selector } from './events';

/** A class, or a class's name. */
export type ScopeEntry = { prototype: object; name: string } | string;

/** The options of `on` and `once`. */
export interface HandlerOptions {
  /**
   * Limits a global or temporary listener to the publishers of these classes and their subclasses.
   * @example globalListeners.subscribe(audit, { scope: [CancelOrder, RefundOrder] });
   */
  scope?: ScopeEntry | readonly ScopeEntry[] | undefined;
  /** Calls the listener with one object, `{ event, args, publisher }`, in place of the arguments. */
  envelope?: boolean | undefined;
  /** Listeners with a higher priority are called earlier. The default is 0. */
  priority?: number | undefined;
  /** Calls the listener only once, and then removes the subscription. */
  once?: boolean | undefined;
  /** Removes the subscription when the listener returns `true`. */
  untilTrue?: boolean | undefined;
  /** Removes the subscription when this signal aborts. */
  signal?: AbortSignal | undefined;
  /**
   * Names the subscription. A later one with the same `id` replaces it, as after a hot reload, and
   * `unsubscribe(id)` removes it.
   */
  id?: string | number | symbol | undefined;
  /**
   * `true` runs the listener in the background and logs its errors, so the publisher neither waits
   * nor fails. To use a queue, pass a broadcaster, or `configure` one under the name `async`.
   * @example CancelOrder.subscribe(mailer, { async: true });
   */
  async?: boolean | string | Broadcaster | undefined;
  /**
   * Lets this broadcaster, or the one that is configured under this name, call the listener. Unlike
   * with `async`, what the broadcaster returns counts as the listener's result.
   */
  broadcaster?: string | Broadcaster | undefined;
  /**
   * Gets the error when the listener throws or rejects. The publisher doesn't see that error, and the
   * other listeners are still called.
   * @example cancelOrder.subscribe(mailer, { onError: (error) => log.error(error) });
   */
  onError?: ErrorHandler | undefined;
  /**
   * Collects an event's broadcasts inside `deferred`, and calls the listener once for all of them. Its
   * argument is an array with the arguments of each broadcast.
   */
  batch?: boolean | undefined;
  /** Calls the listener at once, even inside `deferred` or `muted`. */
  immediate?: boolean | undefined;
}

/** The options of `subscribe`. */
export interface SubscribeOptions<E = any> extends HandlerOptions {
  /**
   * Limits the listener to these events. It takes a name, an event class, an array of those, a `RegExp`
   * or a predicate. By default the listener hears all events.
   */
  on?:
    | (unknown extends E ? any : Selector<E> | EventClass | readonly (EventClass | EventName<E>)[])
    | undefined;
  /**
   * Calls the method of this name, in place of the one that is named after the event.
   * @example cancelOrder.subscribe(mailer, { on: 'orderCancelled', with: 'sendApology' });
   */
  with?: string | undefined;
  /**
   * Puts a prefix before each method's name. With `true` it is `on`, unless you configure another, so
   * the event `orderPlaced` calls `onOrderPlaced`.
   */
  prefix?: string | boolean | undefined;
  /** Lets the listener be garbage-collected while it is subscribed. That ends the subscription. */
  weak?: boolean | undefined;
}

// A missing option is `false`, because without `strictNullChecks`, `undefined` extends every type.
export type Option<O, Name extends string> = Name extends keyof O ? O[Name] : false;

/**
 * The type of an options parameter, which infers `O` as the caller wrote it. For valid options it is
 * just `Allowed`. `O` is inferred option by option, so that a callback doesn't stop the others.
 */
export type Options<Allowed, O> = [WrongOptions<Allowed, O>] extends [never]
  ? Allowed
  : Allowed & {
      [K in keyof O]: K extends keyof Allowed
        ? CheckedValue<O[K], Allowed[K], K>
        : { 'no such option': K };
    };

/** The names in `O` that are unknown or have a wrong value. A callback is inferred as `unknown`. */
type WrongOptions<Allowed, O, K = keyof O> = K extends keyof Allowed & keyof O
  ? unknown extends O[K]
    ? never
    : [O[K]] extends [Allowed[K]]
      ? never
      : K
  : K;

/** A wrong value gets a type that names its option. For `on`, the events' names say enough. */
type CheckedValue<Value, Allowed, Name> = [Value] extends [Allowed]
  ? Value
  : Name extends 'on'
    ? unknown
    : Allowed | TheOption<Name>;

/** Appears in a compile error, to name the option whose value has the wrong type. */
export interface TheOption<Name> {
  readonly 'the option': Name;
}

/**
 * The options of an overload that is only for calls with options. A wrong call without them then has
 * one overload to blame, which keeps its error short. `Parameters`, `call` and spies see only the last
 * overload, and leave `O` unknown, so for them the options are optional.
 */
export type GivenOptions<Allowed, O> = unknown extends O
  ? [options?: Allowed]
  : [options: Options<Allowed, O> | undefined];

/** The options of `deferred`, for a function that returns a `T`. */
export interface DeferredOptions<T = any> {
  /**
   * Gets what the function returned, and says whether it succeeded. If not, the broadcasts are dropped.
   * Use it for a transaction that rolls back without throwing.
   */
  releaseIf?: ((value: T) => boolean) | undefined;
  /**
   * Calls the listeners as soon as this function succeeds, even inside another `deferred`. Use it for a
   * transaction that commits by itself, on another connection.
   */
  independent?: boolean | undefined;
  /**
   * Says what happens to a broadcast that a timer or an unawaited promise makes after the function has
   * failed. The default is `'deliver'`, which calls its listeners.
   */
  late?: 'deliver' | 'drop' | undefined;
}
