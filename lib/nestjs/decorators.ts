import { isDeepStrictEqual } from 'node:util';
import { isPublisher } from '../core/conventions/brands';
import type { EventsOf, Publishes } from '../core/types/events';
import type { Intersection } from '../core/types/helpers';
import type { Listener } from '../core/types/listener';
import type { ListenerOf } from '../core/types/listener-argument';
import type { Options, SubscribeOptions } from '../core/types/options';
import { check, NAME, PLAIN_OBJECT, refuse } from '../core/util/checks';
import {
  isClass,
  isFunction,
  isObject,
  prototypeChain,
  toArray,
  type Class,
} from '../core/util/values';

// The examples here are in backticks, because an editor takes a bare decorator for a JSDoc tag.

/** What Nest's `forwardRef` returns. */
type ForwardReference = { forwardRef: any };
type PublisherClass = { prototype: Publishes } | ForwardReference;

/** The events of a publisher class. The type of a forward reference doesn't tell them. */
type EventsOfClass<P> = P extends ForwardReference ? any : EventsOf<P>;
/** The union of the events of the publisher classes `P`. */
type EventsOfEach<P> = EventsOfClass<P extends readonly (infer Each)[] ? Each : P>;
type AllEvents<P> = unknown extends EventsOfEach<P> ? any : Intersection<EventsOfEach<P>>;

/** A listener for each publisher: if two share an event name, the method must accept both. */
type ListenerOfEach<E, O> = Intersection<E extends unknown ? Listener<E, O> : never>;

type ListenerClassDecorator<P, O> = <Members extends PropertyKey>(
  listenerClass: {
    readonly prototype: ListenerOf<AllEvents<P>, Members, O> & ListenerOfEach<EventsOfEach<P>, O>;
  },
  context?: ClassDecoratorContext,
) => void;

/**
 * Subscribes a provider to every instance of a publisher class, or of several, until the
 * application closes. The application must import `EarshotModule.forRoot()`. If the publisher's
 * class isn't defined yet, give `forwardRef(() => CancelOrder)`.
 *
 * For example: `@ListensTo(CancelOrder) class Mailer { orderCancelled(id: number) {} }`
 */
export function ListensTo<P extends PublisherClass | readonly PublisherClass[], const O = unknown>(
  publishers: P,
  options?: Options<Omit<SubscribeOptions<AllEvents<P>>, 'scope'>, O>,
): ListenerClassDecorator<P, O>;
export function ListensTo(
  publisherClasses: unknown,
  options?: SubscribeOptions,
): (target: any) => void {
  const publishers = toArray(publisherClasses);
  const isAccepted = (each: unknown): boolean => isPublisherClass(each) || isForwardReference(each);
  if (publishers.length === 0 || !publishers.every(isAccepted)) refusePublishers(publisherClasses);
  if (options !== undefined) check('The options', options, PLAIN_OBJECT);

  return (listenerClass: Class) => {
    if (!isClass(listenerClass)) {
      const advice = ' Put it on the class. An event calls the method of its own name.';
      refuse('The target of @ListensTo', 'a class', listenerClass, advice);
    }
    addMetadata({ listenerClass, publishers, options });
  };
}

function isPublisherClass(value: unknown): value is Class {
  return isFunction(value) && isPublisher(value.prototype);
}

function isForwardReference(value: unknown): value is ForwardReference {
  return isObject(value) && isFunction(value.forwardRef);
}

function refusePublishers(publisherClasses: unknown): never {
  const isUndefined = toArray(publisherClasses).includes(undefined);
  const advice = isUndefined
    ? ' Do the files of the two classes import each other? Then give forwardRef(() => Publisher).'
    : '';
  refuse(
    'The argument of @ListensTo',
    'a publisher class, or an array of them',
    publisherClasses,
    advice,
  );
}

const namesByClass = new WeakMap<object, string[]>();

/**
 * Sets the name that a queued listener's jobs store, which by default is the name of its class. You
 * can then rename the class without losing jobs. Jobs that store one of the `formerNames` reach the
 * listener too.
 *
 * For example, after you have renamed `Mailer`:
 * `@Queued('mailer', 'Mailer') class WelcomeMailer {}`
 */
export function Queued(
  name: string,
  ...formerNames: string[]
): (listenerClass: { readonly prototype: object }, context?: ClassDecoratorContext) => void {
  const names = [name, ...formerNames];
  for (const each of names) check('A name for @Queued', each, NAME);
  return (listenerClass) => {
    if (!isClass(listenerClass)) refuse('The target of @Queued', 'a class', listenerClass);
    namesByClass.set(listenerClass, [...new Set(names)]);
  };
}

/** Returns the names from `@Queued` on a class or its nearest base class, if there are any. */
export function queuedNamesOf(candidate: unknown): string[] | undefined {
  if (typeof candidate !== 'function') return undefined;
  const named = prototypeChain(candidate).find((each) => namesByClass.has(each));
  return named && namesByClass.get(named);
}

/** Returns the name that a listener's jobs carry, followed by its former names. */
export function jobNamesOf(listenerClass: Class): string[] {
  return queuedNamesOf(listenerClass) ?? [listenerClass.name];
}

/** The arguments of one `@ListensTo`, and the class that it decorates. */
export interface ListensToMetadata {
  readonly listenerClass: Class;
  /** The publisher classes, or forward references to them. */
  readonly publishers: readonly unknown[];
  readonly options: SubscribeOptions | undefined;
}

const metadataByClass = new WeakMap<object, ListensToMetadata[]>();
/** The decorated classes that no application has yet checked against its providers. */
const uncheckedClasses = new Set<Class>();

function addMetadata(metadata: ListensToMetadata): void {
  const { listenerClass } = metadata;
  // Decorators run from the bottom up, so prepending keeps the order in which they are written.
  metadataByClass.set(listenerClass, [metadata, ...(metadataByClass.get(listenerClass) ?? [])]);
  uncheckedClasses.add(listenerClass);
}

/** Returns the `@ListensTo` metadata of a class and its base classes, or `[]` for a non-class. */
export function metadataOfClass(candidate: unknown): ListensToMetadata[] {
  if (typeof candidate !== 'function') return [];
  const baseClassFirst = prototypeChain(candidate).reverse();
  return baseClassFirst.flatMap((each) => metadataByClass.get(each) ?? []);
}

/**
 * Returns the publisher classes that one `@ListensTo` subscribes to. It leaves out those for which
 * a subclass repeats the decorator, so that a method isn't called twice. `all` is the metadata of
 * the provider's class.
 */
export function publishersOf(metadata: ListensToMetadata, all: ListensToMetadata[]): Class[] {
  const repeats = all.filter((other) => isRepeatOf(metadata, other));
  const repeatedClasses: object[] = repeats.flatMap(resolvePublishers);
  const isRepeated = (publisher: Class): boolean =>
    prototypeChain(publisher).some((ancestor) => repeatedClasses.includes(ancestor));
  return resolvePublishers(metadata).filter((publisher) => !isRepeated(publisher));
}

/** Whether `other` is on a subclass, and calls the same methods for at least the same events. */
function isRepeatOf(inherited: ListensToMetadata, other: ListensToMetadata): boolean {
  const isOnSubclass = other.listenerClass.prototype instanceof inherited.listenerClass;
  const parent = inherited.options ?? {};
  const child = other.options ?? {};
  const hasSameMethods = parent.with === child.with && parent.prefix === child.prefix;
  return isOnSubclass && hasSameMethods && includesEvents(child.on, parent.on);
}

/** Whether one `on` option lists all that another does. Without the option, all events are heard. */
function includesEvents(on: unknown, otherOn: unknown): boolean {
  if (on === undefined) return true;
  const isListed = (event: unknown): boolean =>
    toArray(on).some((listed) => isDeepStrictEqual(listed, event));
  return toArray(otherOn).every(isListed);
}

function resolvePublishers({ publishers }: ListensToMetadata): Class[] {
  return publishers.map((each) => {
    const publisher: unknown = isForwardReference(each) ? each.forwardRef() : each;
    if (isPublisherClass(publisher)) return publisher;
    refuse('The result of forwardRef', 'a publisher class', publisher);
  });
}

/** Whether a `@ListensTo` has `async: true`, or names the `'async'` broadcaster, which is the same. */
export function isQueued({ options }: ListensToMetadata): boolean {
  return options?.async === true || (options?.async || options?.broadcaster) === 'async';
}

/**
 * Returns the decorated classes that are missing from `provided`. Each class is returned only once
 * in a process, so that it causes only one warning.
 */
export function takeUnprovidedClasses(provided: readonly ListensToMetadata[]): Class[] {
  for (const { listenerClass } of provided) uncheckedClasses.delete(listenerClass);
  const unprovided = [...uncheckedClasses];
  uncheckedClasses.clear();
  return unprovided;
}
