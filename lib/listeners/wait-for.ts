import { NO_RESULT, SKIPPED } from '../core/conventions/results';
import { core } from '../core/operations';
import type { Broadcast, EnvelopeOf, EventClass, Selector } from '../core/types/events';
import type { KnownEvents } from '../core/types/global-events';
import { checkOptions, PREDICATE, SIGNAL, toBoolean } from '../core/util/checks';
import { abortReason } from './abort';
import { parseTarget, type Target } from './target';

interface WaitOptions<Envelope> {
  /** Ends the wait with its reason. */
  signal?: AbortSignal | undefined;
  /** Picks the envelope to wait for. Its error ends the wait. */
  where?: ((envelope: Envelope) => unknown) | undefined;
}

/**
 * A promise of the envelope of the next of these events that `where` accepts. It rejects with the
 * signal's reason if that aborts first.
 * @example const { args } = await waitFor(job, 'done', { signal: AbortSignal.timeout(1000) });
 */
export function waitFor<E = KnownEvents, const S extends Selector<E> | EventClass = Selector<E>>(
  target: Target<E>,
  events: S,
  options?: WaitOptions<EnvelopeOf<E, S>>,
): Promise<EnvelopeOf<E, S>>;
export function waitFor(
  target: object,
  events: unknown,
  options: WaitOptions<Broadcast> = {},
): Promise<Broadcast> {
  const coreTarget = parseTarget(target);
  checkOptions(options, { signal: SIGNAL, where: PREDICATE });
  const { signal, where } = options;
  let resolve: (envelope: Broadcast) => void;
  let reject: (reason: unknown) => void;
  const waiting = new Promise<Broadcast>((onResolve, onReject) => {
    resolve = onResolve;
    reject = onReject;
  });

  function onEnvelope(envelope: Broadcast): unknown {
    try {
      const isWanted = where === undefined || toBoolean('"where"', where(envelope));
      if (!isWanted) return SKIPPED;
      resolve(envelope);
    } catch (error) {
      reject(error);
    }
    core.unsubscribe(coreTarget, onEnvelope);
    signal?.removeEventListener('abort', abort);
    return NO_RESULT;
  }

  function abort(): void {
    reject(abortReason(signal!));
  }

  core.subscribeWithoutWarning(coreTarget, events, onEnvelope, { envelope: true, signal });
  if (signal?.aborted) abort();
  else signal?.addEventListener('abort', abort, { once: true });
  return waiting;
}
