import { checkListener } from '../core/conventions/listeners';
import { check, OBJECT, rule } from '../core/util/checks';
import { describe, nameOf } from '../core/util/describe';
import { isClass, isFunction } from '../core/util/values';

const LISTENERS = rule(
  'an object with listeners by name',
  (value) => OBJECT.accepts(value) && Object.keys(value).length > 0,
);

/** A queue's listeners, by the names that jobs carry. */
export class Roster {
  private readonly listeners = new Map<string, object>();
  private readonly names = new Map<object, string>();

  /** Reads the option `listeners`. */
  static of(listeners: Readonly<Record<string, object>>): Roster {
    check('The option "listeners"', listeners, LISTENERS);
    const roster = new Roster();
    for (const [name, listener] of Object.entries(listeners)) roster.add(name, listener);
    return roster;
  }

  get isEmpty(): boolean {
    return this.listeners.size === 0;
  }

  /** A listener under several names, as after renaming it, is queued under the first. */
  add(name: string, listener: object): void {
    checkListener(listener);
    this.listeners.set(name, listener);
    if (!this.names.has(listener)) this.names.set(listener, name);
  }

  /** The listener of that name. Throws if there is none. */
  named(name: string): object {
    const listener = this.listeners.get(name);
    if (listener !== undefined) return listener;
    throw new Error(`Unknown listener ${describe(name)}: this worker has ${this.listNames()}.`);
  }

  /** The name that the listener's jobs carry. Throws if it has none. */
  nameOf(listener: object): string {
    const name = this.names.get(listener);
    if (name !== undefined) return name;
    const isHandler = isFunction(listener) && !isClass(listener);
    const advice = isHandler
      ? 'A handler function cannot be queued: subscribe a listener object.'
      : 'Add this same object to "listeners".';
    throw new TypeError(
      `${nameOf(listener)} is not among the queue's listeners ${this.listNames()}, so no worker ` +
        `could call it. ${advice}`,
    );
  }

  private listNames(): string {
    return describe([...this.listeners.keys()]);
  }
}
