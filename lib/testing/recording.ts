/// <reference lib="esnext.disposable" preserve="true" />
import { core, type Observer, type BroadcastInfo } from '../core/operations';
import type { Broadcast } from '../core/types/events';
import { andThen, type After } from '../core/util/async';
import { warnOfIgnoredSelection } from '../core/util/ignored-selection';
import { disposable } from '../core/util/runtime';
import { shared } from '../core/util/shared';
import { isFunction, isRevoked } from '../core/util/values';
import { findCallSite } from './call-site';
import { registerCleanup } from './isolation';

/** One broadcast that a test has recorded. It has `event`, `args`, `publisher` and `source`. */
export type RecordedBroadcast = Broadcast & {
  /** The file and the line that broadcast the event, as `file:line`. */
  readonly source: string;
};

/** What `startRecording()` returns. A matcher takes it in place of a function. */
export interface Recording extends Disposable {
  /** The broadcasts that have been recorded so far, in order. */
  readonly broadcasts: readonly RecordedBroadcast[];
  /** Ends the recording. The broadcasts that it already has stay in `broadcasts`. */
  stop(): void;
}

/** Records each broadcast, unless a nested `deferred` or `muted` block holds or drops it. */
class Recorder implements Observer {
  readonly broadcasts: RecordedBroadcast[] = [];
  private readonly sources = new WeakMap<BroadcastInfo, string>();
  private isStopped = false;

  onBroadcast(broadcast: BroadcastInfo): void {
    this.sources.set(broadcast, findCallSite());
    rememberPublisherClass(broadcast.publisher);
  }

  onArrival(broadcast: BroadcastInfo): void {
    // A nested `deferred` block may release a broadcast after the recording has stopped.
    if (this.isStopped) return;
    const { event, args, publisher } = broadcast;
    const source = this.sources.get(broadcast)!;
    this.broadcasts.push({ event, args: [...args], publisher, source });
  }

  stop(): void {
    this.isStopped = true;
  }
}

/**
 * Runs a function, and returns the broadcasts that it made, or a promise of them if the function is
 * async. The listeners are still called.
 * @example const [{ event, source }] = record(() => cancelOrder.call(7));
 */
export function record<T>(fn: () => T): After<T, RecordedBroadcast[]>;
export function record<T>(fn: () => T, ...extraArgs: unknown[]): After<T, RecordedBroadcast[]> {
  warnOfIgnoredSelection('record', extraArgs, 'Filter the array that it returns by "event".');
  const recorder = new Recorder();
  const result = core.runInBlock(recorder, fn, { onClose: () => recorder.stop() });
  return andThen(result, () => recorder.broadcasts);
}

/**
 * Records every broadcast in the process, until you call `stop()` on the result. Use it to test a
 * server, whose broadcasts happen outside your test's function.
 * @example
 * const recording = startRecording();
 * await fetch(url, { method: 'POST' });
 * recording.stop();
 * assertBroadcast(recording, 'orderPlaced');
 */
export function startRecording(): Recording;
export function startRecording(...args: unknown[]): Recording {
  warnOfIgnoredSelection('startRecording', args, 'Filter its broadcasts by "event".');
  const recorder = new Recorder();
  const stopObserving = core.observeProcess(recorder);
  const stop = registerCleanup(() => {
    stopObserving();
    recorder.stop();
  });
  return disposable({ broadcasts: recorder.broadcasts, stop }, stop);
}

/**
 * The prototype of each recorded publisher. A publisher may be a Proxy, such as an Immer draft,
 * that is revoked before the test looks at it.
 */
const publisherPrototypes = shared('publisherPrototypes', new WeakMap<object, object>());

/** Saves a publisher's prototype while it can still be read. */
function rememberPublisherClass(publisher: object): void {
  publisherPrototypes.set(publisher, Object.getPrototypeOf(publisher));
}

/** Returns the publisher, or an empty instance of its class if it is a revoked Proxy. */
export function readablePublisher(publisher: object): object {
  return isRevoked(publisher)
    ? Object.create(publisherPrototypes.get(publisher) ?? null)
    : publisher;
}

/** Returns a predicate that accepts the instances of a class, or one publisher and its proxies. */
export function createPublisherFilter(from: object): (publisher: object) => boolean {
  if (isFunction(from)) return (publisher) => readablePublisher(publisher) instanceof from;
  const isSamePublisher = core.createPublisherTest(from);
  return (publisher) => publisher === from || isSamePublisher(readablePublisher(publisher));
}
