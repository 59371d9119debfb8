import { checkListener } from '../core/conventions/listeners';
import { check, OBJECT, rule } from '../core/util/checks';
import { describe, nameOf } from '../core/util/describe';
import { isClass, isFunction } from '../core/util/values';

const LISTENERS = rule(
  'an object with listeners by name',
  (value) => OBJECT.accepts(value) && Object.keys(value).length > 0,
);

/** A queue's listeners and their names. A job can't hold an object, so it holds the name. */
export class ListenerRegistry {
  private readonly listenersByName = new Map<string, object>();
  private readonly namesByListener = new Map<object, string>();

  /** Checks the option `listeners`, and registers each of them. */
  static from(listeners: Readonly<Record<string, object>>): ListenerRegistry {
    check('The option "listeners"', listeners, LISTENERS);
    const registry = new ListenerRegistry();
    for (const [name, listener] of Object.entries(listeners)) registry.register(name, listener);
    return registry;
  }

  get isEmpty(): boolean {
    return this.listenersByName.size === 0;
  }

  get names(): string[] {
    return [...this.listenersByName.keys()];
  }

  /** Whether two names are equal, or are names of the same listener. */
  isSameListener(name: string, otherName: string): boolean {
    const listener = this.listenersByName.get(name);
    return name === otherName || (!!listener && listener === this.listenersByName.get(otherName));
  }

  /** Adds a listener. If it has several names, as after a rename, new jobs carry the first. */
  register(name: string, listener: object): void {
    checkListener(listener);
    this.listenersByName.set(name, listener);
    if (!this.namesByListener.has(listener)) this.namesByListener.set(listener, name);
  }

  /** Returns the listener with that name. Throws if there is none. */
  get(name: string): object {
    const listener = this.listenersByName.get(name);
    if (listener !== undefined) return listener;
    throw new Error(`Unknown listener ${describe(name)}: this worker has ${describe(this.names)}.`);
  }

  /** Returns the name that the listener's jobs carry. Throws if it isn't registered. */
  nameOf(listener: object): string {
    const name = this.namesByListener.get(listener);
    if (name !== undefined) return name;
    const isHandler = isFunction(listener) && !isClass(listener);
    const advice = isHandler
      ? 'A handler function cannot be queued: subscribe a listener object.'
      : 'Add this same object to "listeners".';
    throw new TypeError(
      `${nameOf(listener)} is not among the queue's listeners ${describe(this.names)}, so no ` +
        `worker could call it. ${advice}`,
    );
  }
}
