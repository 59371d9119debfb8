import { NO_ANSWER } from '../conventions/results';
import { core } from '../core';
import { abortReason } from '../support/abort';
import { checkOptions, SIGNAL } from '../support/check';
import type { Broadcast, Selected, Selector } from '../types/events';
import { readTarget, type Target } from './target';

/**
 * A promise of the envelope of the next of these events. It rejects with the signal's reason if
 * that aborts first.
 * @example const { args } = await waitFor(job, 'done', { signal: AbortSignal.timeout(1000) });
 */
export function waitFor<E = any, const S extends Selector<E> = Selector<E>>(
  target: Target<E>,
  events: S,
  options: { signal?: AbortSignal | undefined } = {},
): Promise<Broadcast<E, Selected<E, S>>> {
  const coreTarget = readTarget(target);
  checkOptions(options, { signal: SIGNAL });
  const { signal } = options;
  let onEnvelope: (envelope: never) => void;
  const take = (envelope: never): unknown => {
    onEnvelope(envelope);
    return NO_ANSWER;
  };
  // Outside the promise, so that a mistake is thrown here.
  core.subscribeHandler(coreTarget, events, take, { envelope: true, once: true, signal });

  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(abortReason(signal!));
    if (signal?.aborted) return onAbort();
    signal?.addEventListener('abort', onAbort, { once: true });
    onEnvelope = (envelope) => {
      signal?.removeEventListener('abort', onAbort);
      resolve(envelope);
    };
  });
}
