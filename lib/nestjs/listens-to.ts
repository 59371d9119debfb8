import { isPublisher } from '../core/conventions/brands';
import type { EventsOf, Publishes } from '../core/types/events';
import type { Fitting, Intersection, Listener } from '../core/types/listener';
import type { Given, SubscribeOptions } from '../core/types/options';
import { check, PLAIN_OBJECT, refuse } from '../core/util/checks';
import { isClass, isFunction, toArray, type Class } from '../core/util/values';
import { declare } from './declarations';
import { warnIfNeverSubscribed } from './never-subscribed';

type PublisherClass = { prototype: Publishes };

/** The events of each of these classes, as a union. */
type EventsOfEach<P> = P extends readonly (infer Each)[] ? EventsOf<Each> : EventsOf<P>;
type AllEvents<P> = unknown extends EventsOfEach<P> ? any : Intersection<EventsOfEach<P>>;

/** Two classes may have an event of one name. Its method must then fit both. */
type ListenerOfEach<E, O> = Intersection<E extends unknown ? Listener<E, O> : never>;

type Decorator<P, O> = <Members extends PropertyKey>(
  listenerClass: {
    readonly prototype: Fitting<Members, AllEvents<P>, O> & ListenerOfEach<EventsOfEach<P>, O>;
  },
  context?: ClassDecoratorContext,
) => void;

/**
 * Subscribes a provider to every instance of a publisher class, or of several, for the life of its
 * application. That must import `EarshotModule.forRoot()`. The decorator may be repeated.
 * @example
 * @Injectable()
 * @ListensTo(CancelOrder, { async: true })
 * class Mailer { orderCancelled(id: number) {} }
 */
export function ListensTo<P extends PublisherClass | readonly PublisherClass[], const O = unknown>(
  publishers: P,
  options?: Given<O, Omit<SubscribeOptions<AllEvents<P>>, 'scope'>>,
): Decorator<P, O>;
export function ListensTo(given: unknown, options?: SubscribeOptions): (target: any) => void {
  const publishers = toArray(given);
  if (publishers.length === 0 || !publishers.every(isPublisherClass)) refusePublishers(given);
  if (options !== undefined) check('The options', options, PLAIN_OBJECT);

  return (listenerClass: Class) => {
    if (!isClass(listenerClass)) {
      const advice = ' Put it on the class. An event calls the method of its own name.';
      refuse('The target of @ListensTo', 'a class', listenerClass, advice);
    }
    declare({ listenerClass, publishers, options });
    warnIfNeverSubscribed(listenerClass);
  };
}

function isPublisherClass(value: unknown): value is Class {
  return isFunction(value) && isPublisher(value.prototype);
}

function refusePublishers(given: unknown): never {
  const isUndefined = toArray(given).includes(undefined);
  const advice = isUndefined ? ' Do the files of the two classes import each other?' : '';
  refuse('The argument of @ListensTo', 'a publisher class, or an array of them', given, advice);
}
