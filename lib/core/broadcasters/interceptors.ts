import { shared } from '../util/shared';
import type { Delivery } from './broadcaster';

/** Where a listener is called. */
export type Mode = ListenerCall['mode'];

/** Describes one call of a listener, for `instrument` and for `traceListeners`. */
export interface ListenerCall {
  /** The name of the event. */
  readonly event: string;
  /** The arguments that the listener gets. The array is a copy. */
  readonly args: readonly unknown[];
  /** The listener object, or the function that was subscribed with `on` or `once`. */
  readonly listener: object;
  /** The name of the listener's method. It is `undefined` if the listener is a function. */
  readonly method: string | undefined;
  /** The object that broadcast the event. It is `undefined` on a queue's worker. */
  readonly publisher: object | undefined;
  /**
   * It is `'inline'` for a call during the broadcast, `'background'` for a later call in this
   * process, and `'worker'` for a queued job.
   */
  readonly mode: 'inline' | 'background' | 'worker';
}

/** Text that travels with a job, such as the ids of a trace. */
export type Carrier = Record<string, string>;

/** What a call came from: a delivery in this process, or a job. */
export interface CallSource {
  readonly delivery?: Delivery;
  readonly job?: { readonly id: unknown; readonly listener: string; readonly carrier: unknown };
}

/** Watches the whole process. Each wrapper is to pass on what `next` returns or throws. */
export interface Interceptor {
  /** Wraps a call, where it really runs. */
  aroundCall?(call: ListenerCall, next: () => unknown, source: CallSource): unknown;
  /**
   * Wraps a delivery: a direct call, or the hand-over to a broadcaster. `broadcast` is the
   * `PendingBroadcast` that observers were shown, if there were any.
   */
  aroundDelivery?(delivery: Delivery, next: () => unknown, broadcast: object | undefined): unknown;
  /** Adds to what travels with a job that is being built. */
  inject?(carrier: Carrier): void;
}

/** The interceptors, oldest first. It is `undefined` without any, which is the quickest to test. */
export const interceptors = shared('interceptors', {
  installed: undefined as readonly Interceptor[] | undefined,
});

/** Installs an interceptor, and returns a function that removes it. */
export function addInterceptor(interceptor: Interceptor): () => void {
  interceptors.installed = [...(interceptors.installed ?? []), interceptor];
  return () => {
    const others = interceptors.installed?.filter((each) => each !== interceptor);
    interceptors.installed = others?.length ? others : undefined;
  };
}

/** Makes a call inside the interceptors. */
export function interceptCall(
  call: ListenerCall,
  source: CallSource,
  work: () => unknown,
): unknown {
  return nest(work, (interceptor, next) =>
    interceptor.aroundCall ? interceptor.aroundCall(call, next, source) : next(),
  );
}

/** Makes a delivery inside the interceptors. */
export function interceptDelivery(
  delivery: Delivery,
  broadcast: object | undefined,
  work: () => unknown,
): unknown {
  return nest(work, (interceptor, next) =>
    interceptor.aroundDelivery ? interceptor.aroundDelivery(delivery, next, broadcast) : next(),
  );
}

function nest(
  work: () => unknown,
  wrap: (interceptor: Interceptor, next: () => unknown) => unknown,
): unknown {
  const { installed = [] } = interceptors;
  const runFrom = (index: number): unknown =>
    index < installed.length ? wrap(installed[index], () => runFrom(index + 1)) : work();
  return runFrom(0);
}
