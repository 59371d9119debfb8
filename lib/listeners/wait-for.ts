import { subscribeHandler } from '../subscription/subscribe';
import { checkOptions, SIGNAL } from '../support/check';
import type { Broadcast, Selected, Selector } from '../types/events';
import { checkTarget, type EventsAt, type Target } from './target';

/**
 * A promise of the envelope of the next of these events. It rejects with the signal's reason if that aborts first.
 * @example const { args } = await waitFor(job, 'done', { signal: AbortSignal.timeout(1000) });
 */
export function waitFor<T extends Target, const S extends Selector<EventsAt<T>>>(
  target: T, events: S, options: { signal?: AbortSignal | undefined } = {},
): Promise<Broadcast<EventsAt<T>, Selected<EventsAt<T>, S>>> {
  checkTarget(target);
  checkOptions(options, { signal: SIGNAL });
  const { signal } = options;
  let deliver: (envelope: never) => void;
  // Outside the promise, so that a mistake is thrown here.
  subscribeHandler(target, events, (envelope: never) => deliver(envelope), { envelope: true, once: true, signal });

  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => reject(signal!.reason);
    signal?.addEventListener('abort', abort, { once: true });
    deliver = (envelope) => {
      signal?.removeEventListener('abort', abort);
      resolve(envelope);
    };
  });
}
