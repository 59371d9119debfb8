import { isLibraryMethod } from '../conventions/brands';
import type { ScopeEntry } from '../types/options';
import { isString, prototypeChain, type Class } from '../util/values';

/** A class's prototype or its name: what its instances' prototype chains show of it. */
export type ClassKey = object | string;

/** The publishers that a subscription hears: the instances of some classes. */
export class PublisherFilter {
  /** The classes' keys; `undefined` if a publisher's class can't tell whether it is covered. */
  readonly keys: readonly ClassKey[] | undefined;

  constructor(
    readonly entries: readonly ScopeEntry[],
    /** Whether the classes were subscribed to, as opposed to being given as an option. */
    readonly isSubscribedTo = false,
    /** Picks among their instances. */
    private readonly isPicked?: (publisher: object) => boolean,
  ) {
    this.keys = entries.every(isOrdinary) ? [...new Set(entries.map(keyOf))] : undefined;
  }

  /** Whether it covers every publisher that has one of its keys, and no other. */
  get isToldByKeys(): boolean {
    return this.keys !== undefined && this.isPicked === undefined;
  }

  covers(publisher: object): boolean {
    return this.coversClassOf(publisher) && (this.isPicked?.(publisher) ?? true);
  }

  coversClassOf(publisher: object): boolean {
    return this.entries.some((entry) =>
      isString(entry)
        ? classKeysOf(publisher).includes(entry)
        : publisher instanceof (entry as Class),
    );
  }

  /** Whether it is that class and nothing else. */
  isOnly(publisherClass: object): boolean {
    return this.entries.length === 1 && this.entries[0] === publisherClass;
  }
}

/** The keys of the publisher's class and of that class's ancestors. */
export function classKeysOf(publisher: object): ClassKey[] {
  const prototypes = prototypeChain(Object.getPrototypeOf(publisher));
  return [...prototypes, ...prototypes.map((prototype) => prototype.constructor?.name)];
}

function keyOf(entry: ScopeEntry): ClassKey {
  return isString(entry) ? entry : entry.prototype;
}

/** Whether it is a name, or a class that its instances name and whose `instanceof` is the usual. */
function isOrdinary(entry: ScopeEntry): boolean {
  if (isString(entry)) return true;
  if (entry.prototype?.constructor !== entry) return false;
  if (Object.hasOwn(entry, Symbol.hasInstance)) return false;
  // What a subclass inherits from `Publisher` is the usual rule too.
  if (isLibraryMethod(entry, Symbol.hasInstance)) return true;
  return (entry as Class)[Symbol.hasInstance] === Function.prototype[Symbol.hasInstance];
}
