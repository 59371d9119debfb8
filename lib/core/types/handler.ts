import type { STOP } from '../conventions/results';
import type { ArgsOf, Broadcast, EventsFor, ResultOf, Selected } from './events';
import type { IfGeneric, Intersection } from './helpers';
import type { Option } from './options';

/**
 * A function that can take the events that the selector or event class `S` picks. It is a
 * conditional type so that a signature shows it under this name.
 */
export type Handler<E, S, O = unknown, This = any> = [S] extends [unknown]
  ? | FunctionFor<EventsFor<E, S>, NoInfer<Selected<EventsFor<E, S>, S>>, O, This>
    | IfGeneric<E, Unchecked<This>>
    | IfGeneric<S, Unchecked<This>>
  : never;

/** A handler or a method that can take each of the events `K`, under the options `O`. */
export type FunctionFor<E, K, O, This = any> =
  boolean extends Option<O, 'envelope'>
    ? Unchecked<This>
    : boolean extends Option<O, 'batch'>
      ? Unchecked<This>
      : Option<O, 'envelope'> extends true
        ? Option<O, 'batch'> extends true
          ? (this: This, batch: Broadcast<E, K>[]) => unknown
          : (this: This, envelope: Broadcast<E, K>) => unknown
        : Signatures<E, K, This, Option<O, 'batch'>>;

/** For a function whose arguments the compiler can't know. */
type Unchecked<This> = (this: This, ...args: any[]) => unknown;

// One signature per event, all of which must fit. A union of parameter lists would refuse a
// function that takes fewer parameters than the events have.
type Signatures<E, K, This, Batch> = Intersection<
  K extends unknown
    ? Batch extends true
      ? (this: This, batch: ArgsOf<E, K>[]) => unknown
      : (this: This, ...args: ArgsOf<E, K>) => AllowedReturn<ResultOf<E, K>>
    : never
>;

/** What a listener may return for an event whose declared result is `R`. */
type AllowedReturn<R> = unknown extends R
  ? unknown
  : [Awaited<R>] extends [void]
    ? unknown
    : R | typeof STOP | void | PromiseLike<Awaited<R> | typeof STOP | void>;
