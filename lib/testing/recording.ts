/// <reference lib="esnext.disposable" preserve="true" />
import { context, leave, runInScope, type Frame } from '../dispatch/scope';
import type { Message, Scope } from '../dispatch/types';
import { after, type After } from '../support/after';
import { disposable } from '../support/disposable';
import type { Broadcast } from '../types/events';
import { untilReset } from './clean-up';
import { findSource } from './source';

/** A broadcast, with the `file:line` that made it. */
export type RecordedBroadcast = Broadcast & { readonly source: string };

/** The broadcasts of the whole process, from `startRecording()` until `stop()`. */
export interface Recording extends Disposable {
  readonly broadcasts: readonly RecordedBroadcast[];
  stop(): void;
}

type Traced = Message & { source?: string };

function recorder(broadcasts: RecordedBroadcast[], isOpen: () => boolean): Scope {
  return {
    notice(message: Traced) {
      message.source ??= findSource();
    },
    receive({ event, args, publisher, source }: Traced) {
      if (isOpen()) broadcasts.push({ event, args: [...args], publisher, source: source! });
    },
  };
}

/**
 * Runs the block and returns its broadcasts; a promise of them for an async block.
 * @example const [{ event, source }] = record(() => cancelOrder.call(7));
 */
export function record<T>(block: () => T): After<T, RecordedBroadcast[]> {
  const broadcasts: RecordedBroadcast[] = [];
  let open = true;
  return after(
    runInScope(
      recorder(broadcasts, () => open),
      block,
      () => (open = false),
    ),
    () => broadcasts,
  );
}

/** Records every broadcast in the process, such as those of a server under test, until stopped. */
export function startRecording(): Recording {
  const broadcasts: RecordedBroadcast[] = [];
  const frame: Frame = { scope: recorder(broadcasts, () => frame.scope !== undefined) };
  context.active++;
  context.frames.add(frame);
  const stop = untilReset(() => leave(frame));
  return disposable({ broadcasts, stop }, stop);
}
