import { hasLibraryMethods } from '../conventions/brands';
import { findMethod, nameOfMethod } from '../conventions/listeners';
import { methodNames } from '../conventions/method-names';
import { isObject, isString, type Callable, type Class } from '../util/values';
import { EventFilter, type EventSelection } from './filters';
import { DEFAULT_OPTIONS, type Options } from './options';

/** The `SubscriptionSet` that holds a subscription. Importing that class would make a cycle. */
interface Owner {
  add(subscription: Subscription): void;
  remove(subscription: Subscription): void;
}

let createdCount = 0;

/** One listener object or handler function, with the events that it hears and its options. */
export class Subscription {
  /** Counts up as subscriptions are created, so a lower number means an older subscription. */
  readonly serial = createdCount++;
  /** The listener, or with the option `weak` a weak reference to it. */
  private reference: object | undefined;
  /** Whether it has an event filter or a signal, which must be checked at each broadcast. */
  private readonly isConditional: boolean;
  /** Caches `hasLibraryMethods(listener)`. It is lazy, because few subscriptions ever need it. */
  private listenerHasLibraryMethods: boolean | undefined = undefined;

  constructor(
    /** The set that holds it, or `undefined` once it has ended. */
    private owner: Owner | undefined,
    listener: object,
    /** Whether `on` or `once` made it for a function, and not `subscribe` for an object. */
    readonly isHandler: boolean,
    /** The events that it hears, or `undefined` for all events. */
    private events: EventSelection | undefined,
    public options: Options,
  ) {
    this.reference = options.weak ? new WeakRef(listener) : listener;
    this.isConditional = isObject(events) || options.signal !== undefined;
  }

  /** The listener object or the handler, unless it was removed or collected. */
  get listener(): object | undefined {
    return this.options.weak === true ? this.derefListener() : this.reference;
  }

  get isActive(): boolean {
    return this.owner !== undefined;
  }

  /**
   * Whether it is active and its signal hasn't aborted. The signal is checked because another abort
   * handler may broadcast before earshot's handler has removed the subscription.
   */
  get isListening(): boolean {
    return this.isActive && !this.options.signal?.aborted;
  }

  /** The events that it lists by name; `undefined` if it may hear any. */
  get eventNames(): Iterable<string> | undefined {
    return isString(this.events) ? [this.events] : this.events?.names;
  }

  /** The classes whose dispatched objects it hears, if it was given any. */
  get eventClasses(): readonly Class[] | undefined {
    return isString(this.events) ? undefined : this.events?.eventClasses;
  }

  /**
   * Whether names, an event class or the listener's methods limit it, so that it is no catch-all.
   */
  get isForCertainEvents(): boolean {
    const isByMethod = !this.isHandler && this.options.with === undefined;
    return isByMethod || this.eventNames !== undefined || this.eventClasses !== undefined;
  }

  belongsTo(owner: Owner): boolean {
    return this.owner === owner;
  }

  /** A quick test that fails only if it is for one other event. An event filter isn't run here. */
  mayHear(event: string): boolean {
    return !isString(this.events) || this.events === event;
  }

  /** Whether it has a handler or a method for the event, even if it isn't subscribed to that. */
  hasFunctionFor(event: string): boolean {
    const { listener } = this;
    return listener !== undefined && this.functionFor(listener, event) !== undefined;
  }

  /** Whether a broadcast of the event would call it now. */
  hears(event: string, args: readonly unknown[] = []): boolean {
    return this.selects(event, args) && this.hasFunctionFor(event);
  }

  /** Whether it is subscribed to the event now, even if its listener has no method for it. */
  selects(event: string, args: readonly unknown[] = []): boolean {
    return this.mayHear(event) && this.meetsConditions(event, args);
  }

  /**
   * Returns the function to call for a broadcast, or `undefined` to skip this subscription. The
   * event must have passed `mayHear`. The caller passes `this.listener`, which it has already read.
   */
  calleeFor(listener: object, event: string, args: readonly unknown[]): Callable | undefined {
    if (this.isConditional === true && !this.meetsConditions(event, args)) return undefined;
    return this.functionFor(listener, event);
  }

  /** Unsubscribes from one event, and removes the subscription if no event is left. */
  dropEvent(event: string): void {
    const { events } = this;
    if (events instanceof EventFilter) events.exclude(event);
    const wasLast = isString(events) ? events === event : events?.isEmpty;
    if (wasLast) this.remove();
  }

  /** Removes the subscription from its set, unless it has ended already. */
  remove(): void {
    this.owner?.remove(this);
  }

  /**
   * Marks the subscription as ended. It drops all its references, because a cached list may keep it
   * alive for a while.
   */
  end(): void {
    this.owner = undefined;
    this.reference = undefined;
    this.events = undefined;
    this.options = DEFAULT_OPTIONS;
  }

  /** Returns a function that restores the subscription as it is now, after it has been removed. */
  save(): () => void {
    const { owner, reference, options } = this;
    const events = copyOf(this.events);
    return () => {
      Object.assign(this, { owner, reference, options, events: copyOf(events) });
      const isStillWanted = this.isListening && this.listener !== undefined;
      if (isStillWanted) owner!.add(this);
      else this.end();
    };
  }

  /** Returns the handler, or the listener's method for the event. */
  private functionFor(listener: object, event: string): Callable | undefined {
    if (this.isHandler === true) return listener as Callable;
    const { options } = this;
    const names = methodNames(options.with ?? event, options.prefix);
    const skipsLibraryMethods =
      names.mayBeLibraryMethod === true && this.skipsLibraryMethods(listener);
    return findMethod(listener, names, skipsLibraryMethods);
  }

  private skipsLibraryMethods(listener: object): boolean {
    this.listenerHasLibraryMethods ??= hasLibraryMethods(listener);
    return this.listenerHasLibraryMethods && this.options.with === undefined;
  }

  private derefListener(): object | undefined {
    return (this.reference as WeakRef<object>).deref();
  }

  private meetsConditions(event: string, args: readonly unknown[]): boolean {
    if (!this.isListening) return false;
    return this.events instanceof EventFilter ? this.events.includes(event, args) : true;
  }
}

/** The name of the method that an event calls on a listener which has these options. */
export function methodNameFor(listener: object, options: Options, event: string): string {
  const names = methodNames(options.with ?? event, options.prefix);
  return nameOfMethod(listener, names, options.with === undefined);
}

function copyOf(events: EventSelection | undefined): EventSelection | undefined {
  return events instanceof EventFilter ? events.copy() : events;
}
