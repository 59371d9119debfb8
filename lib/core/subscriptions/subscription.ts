import { hasLibraryMethods } from '../conventions/brands';
import { findMethod, nameOfMethod } from '../conventions/listeners';
import { methodNames } from '../conventions/method-names';
import { isObject, isString, type Callable, type Class } from '../util/values';
import { DEFAULT_OPTIONS, type Options } from './options';
import { EventFilter, type Selection } from './selection';

/** What holds a subscription. */
export interface Owner {
  add(subscription: Subscription): void;
  remove(subscription: Subscription): void;
}

let createdCount = 0;

/** The standing interest of a listener object, or of a handler, in some events. */
export class Subscription {
  /** Lower is older. */
  readonly serial = createdCount++;
  /** The listener, or with the option `weak` a weak reference to it. */
  private reference: object | undefined;
  /** Whether something may keep it from hearing an event whose route it is on. */
  private readonly isConditional: boolean;
  /** Found out when it first matters, which for most subscriptions is never. */
  private listenerHasLibraryMethods: boolean | undefined = undefined;

  constructor(
    /** `undefined` once it has ended. */
    private owner: Owner | undefined,
    listener: object,
    /** Whether `on` or `once` made it for a function, and not `subscribe` for an object. */
    readonly isHandler: boolean,
    /** `undefined` stands for all events. */
    private events: Selection | undefined,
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

  /** The signal's other abort handlers may broadcast before ours has removed the subscription. */
  get isListening(): boolean {
    return this.isActive && !this.options.signal?.aborted;
  }

  /** The events that it lists by name; `undefined` if it may hear any. */
  get eventNames(): Iterable<string> | undefined {
    return isString(this.events) ? [this.events] : this.events?.names;
  }

  /** The class whose dispatched objects it hears, if it was given one. */
  get eventClass(): Class | undefined {
    return isString(this.events) ? undefined : this.events?.eventClass;
  }

  /** Whether its events are told by name, by class, or by its listener's methods. */
  get isForCertainEvents(): boolean {
    const isByMethod = !this.isHandler && this.options.with === undefined;
    return isByMethod || this.eventNames !== undefined || this.eventClass !== undefined;
  }

  /** Whether it belongs on the event's route. */
  mayHear(event: string): boolean {
    return !isString(this.events) || this.events === event;
  }

  /** Whether it has something to call for the event, selected or not. */
  hasFunctionFor(event: string): boolean {
    const { listener } = this;
    return listener !== undefined && this.functionFor(listener, event) !== undefined;
  }

  /** Whether a broadcast of the event would call it now. */
  hears(event: string, args: readonly unknown[] = []): boolean {
    return this.selects(event, args) && this.hasFunctionFor(event);
  }

  /** The same, whether or not it has something to call. */
  selects(event: string, args: readonly unknown[] = []): boolean {
    return this.mayHear(event) && this.meetsConditions(event, args);
  }

  /** Given its listener: what to call for an event whose route it is on, if it hears that now. */
  calleeFor(listener: object, event: string, args: readonly unknown[]): Callable | undefined {
    if (this.isConditional === true && !this.meetsConditions(event, args)) return undefined;
    return this.functionFor(listener, event);
  }

  /** Stops hearing one event, and is removed if that was its last. */
  dropEvent(event: string): void {
    const { events } = this;
    if (events instanceof EventFilter) events.exclude(event);
    const wasLast = isString(events) ? events === event : events?.isEmpty;
    if (wasLast) this.remove();
  }

  /** Takes it from its owner, unless it has ended already. */
  remove(): void {
    this.owner?.remove(this);
  }

  /** For its owner. A route may keep a subscription for a while, so it lets go of all it holds. */
  end(): void {
    this.owner = undefined;
    this.reference = undefined;
    this.events = undefined;
    this.options = DEFAULT_OPTIONS;
  }

  /** Returns a function that, after its end, gives it back to its owner as it is now. */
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

  /** Given its listener: the handler, or the method for the event, selected or not. */
  private functionFor(listener: object, event: string): Callable | undefined {
    if (this.isHandler === true) return listener as Callable;
    const { options } = this;
    const names = methodNames(options.with ?? event, options.prefix);
    const skipsLibraryMethods = names.mayBeLibrarys === true && this.skipsLibraryMethods(listener);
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

function copyOf(events: Selection | undefined): Selection | undefined {
  return events instanceof EventFilter ? events.copy() : events;
}
