import { NO_ANSWER } from '../dispatch/deliver';
import { subscribeHandler } from '../subscription/subscribe';
import { checkOptions, SIGNAL } from '../support/check';
import type { Broadcast, Selected, Selector } from '../types/events';
import { checkTarget, type Target } from './target';

/**
 * A promise of the envelope of the next of these events. It rejects with the signal's reason if that aborts first.
 * @example const { args } = await waitFor(job, 'done', { signal: AbortSignal.timeout(1000) });
 */
export function waitFor<E = any, const S extends Selector<E> = Selector<E>>(
  target: Target<E>,
  events: S,
  options: { signal?: AbortSignal | undefined } = {},
): Promise<Broadcast<E, Selected<E, S>>> {
  checkTarget(target);
  checkOptions(options, { signal: SIGNAL });
  const { signal } = options;
  let deliver: (envelope: never) => void;
  const take = (envelope: never): unknown => {
    deliver(envelope);
    return NO_ANSWER;
  };
  // Outside the promise, so that a mistake is thrown here.
  subscribeHandler(target, events, take, { envelope: true, once: true, signal });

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
