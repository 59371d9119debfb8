import { isPublisher } from '../core/conventions/brands';
import type { EventsOf, Publishes } from '../core/types/events';
import type { Fitting, Intersection, Listener } from '../core/types/listener';
import type { Given, SubscribeOptions } from '../core/types/options';
import { check, PLAIN_OBJECT, refuse } from '../core/util/checks';
import { isClass, isFunction, toArray, type Class } from '../core/util/values';
import { addMetadata } from './declarations';
import { warnIfNeverSubscribed } from './never-subscribed';

type PublisherClass = { prototype: Publishes };

/** The union of the events of the publisher classes `P`. */
type EventsOfEach<P> = P extends readonly (infer Each)[] ? EventsOf<Each> : EventsOf<P>;
type AllEvents<P> = unknown extends EventsOfEach<P> ? any : Intersection<EventsOfEach<P>>;

/** A listener for each publisher: if two share an event name, the method must accept both. */
type ListenerOfEach<E, O> = Intersection<E extends unknown ? Listener<E, O> : never>;

type Decorator<P, O> = <Members extends PropertyKey>(
  listenerClass: {
    readonly prototype: Fitting<Members, AllEvents<P>, O> & ListenerOfEach<EventsOfEach<P>, O>;
  },
  context?: ClassDecoratorContext,
) => void;

/**
 * Subscribes a provider to every instance of a publisher class, or of several, for the life of its
 * application. The application must import `EarshotModule.forRoot()`. The decorator may be
 * repeated.
 * @example
 * @Injectable()
 * @ListensTo(CancelOrder, { async: true })
 * class Mailer { orderCancelled(id: number) {} }
 */
export function ListensTo<P extends PublisherClass | readonly PublisherClass[], const O = unknown>(
  publishers: P,
  options?: Given<O, Omit<SubscribeOptions<AllEvents<P>>, 'scope'>>,
): Decorator<P, O>;
export function ListensTo(
  publisherClasses: unknown,
  options?: SubscribeOptions,
): (target: any) => void {
  const publishers = toArray(publisherClasses);
  if (publishers.length === 0 || !publishers.every(isPublisherClass))
    refusePublishers(publisherClasses);
  if (options !== undefined) check('The options', options, PLAIN_OBJECT);

  return (listenerClass: Class) => {
    if (!isClass(listenerClass)) {
      const advice = ' Put it on the class. An event calls the method of its own name.';
      refuse('The target of @ListensTo', 'a class', listenerClass, advice);
    }
    addMetadata({ listenerClass, publishers, options });
    warnIfNeverSubscribed(listenerClass);
  };
}

function isPublisherClass(value: unknown): value is Class {
  return isFunction(value) && isPublisher(value.prototype);
}

function refusePublishers(publisherClasses: unknown): never {
  const isUndefined = toArray(publisherClasses).includes(undefined);
  const advice = isUndefined ? ' Do the files of the two classes import each other?' : '';
  refuse(
    'The argument of @ListensTo',
    'a publisher class, or an array of them',
    publisherClasses,
    advice,
  );
}
