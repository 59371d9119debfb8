import { hasLibraryMethods } from '../conventions/library-methods';
import { methodNames } from '../conventions/method-names';
import { findMethod, nameOfMethod } from '../conventions/methods';
import { isString, type Callable } from '../support/values';
import { DEFAULT_OPTIONS, type Options } from './options';
import { EventFilter, type Selection } from './selection';

/** What holds a subscription. */
export interface Owner {
  remove(subscription: Subscription): void;
}

let createdCount = 0;

/** One listener's standing interest in some events. */
export abstract class Subscription {
  /** Lower is older. */
  readonly serial = createdCount++;
  /** Whether something may keep it from hearing an event whose route it is on. */
  private readonly isConditional: boolean;

  constructor(
    /** `undefined` once it has ended. */
    private owner: Owner | undefined,
    /** The listener, or with the option `weak` a weak reference to it. */
    private reference: object | undefined,
    /** `undefined` stands for all events. */
    protected events: Selection | undefined,
    public options: Options,
  ) {
    this.isConditional = events instanceof EventFilter || options.signal !== undefined;
  }

  abstract get isHandler(): boolean;

  /** Given its listener: the handler, or the method for the event, selected or not. */
  protected abstract functionFor(listener: object, event: string): Callable | undefined;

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
  hears(event: string): boolean {
    return this.mayHear(event) && this.meetsConditions(event) && this.hasFunctionFor(event);
  }

  /** Given its listener: what to call for an event whose route it is on, if it hears that now. */
  calleeFor(listener: object, event: string): Callable | undefined {
    if (this.isConditional === true && !this.meetsConditions(event)) return undefined;
    return this.functionFor(listener, event);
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

  private derefListener(): object | undefined {
    return (this.reference as WeakRef<object>).deref();
  }

  private meetsConditions(event: string): boolean {
    if (!this.isListening) return false;
    return this.events instanceof EventFilter ? this.events.includes(event) : true;
  }
}

/** The subscription of a function, made by `on` or `once`. */
export class HandlerSubscription extends Subscription {
  get isHandler(): boolean {
    return true;
  }

  protected functionFor(handler: object): Callable {
    return handler as Callable;
  }

  /** Stops hearing one event, and is removed if that was its last. */
  dropEvent(event: string): void {
    const { events } = this;
    if (events instanceof EventFilter) events.exclude(event);
    const wasLast = isString(events) ? events === event : events?.isEmpty;
    if (wasLast) this.remove();
  }
}

/** The subscription of an object with a method for each event, made by `subscribe`. */
export class ListenerSubscription extends Subscription {
  private readonly skipsLibraryMethods: boolean;

  constructor(owner: Owner, listener: object, events: Selection | undefined, options: Options) {
    super(owner, options.weak ? new WeakRef(listener) : listener, events, options);
    this.skipsLibraryMethods = skipsLibraryMethods(listener, options);
  }

  get isHandler(): boolean {
    return false;
  }

  protected functionFor(listener: object, event: string): Callable | undefined {
    const { options } = this;
    const names = methodNames(options.with ?? event, options.prefix);
    return findMethod(listener, names, this.skipsLibraryMethods);
  }
}

/** The name of the method that an event calls on a listener which has these options. */
export function methodNameFor(listener: object, options: Options, event: string): string {
  const names = methodNames(options.with ?? event, options.prefix);
  return nameOfMethod(listener, names, skipsLibraryMethods(listener, options));
}

function skipsLibraryMethods(listener: object, options: Options): boolean {
  return options.with === undefined && hasLibraryMethods(listener);
}
