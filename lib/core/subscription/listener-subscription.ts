import { hasLibraryMethods } from '../conventions/library-methods';
import { methodNames } from '../conventions/method-names';
import { findMethod, nameOfMethod } from '../conventions/methods';
import type { Callable } from '../support/values';
import type { Options } from './options';
import type { Selection } from './selection';
import { Subscription, type Owner } from './subscription';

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
