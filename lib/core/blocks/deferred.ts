import { resume, resumeAsync } from '../dispatch/broadcast';
import type { PendingBroadcast } from '../dispatch/pending-broadcast';
import { runDespiteRecursionError } from '../dispatch/recursion-guard';
import type { DeferredOptions } from '../types/options';
import {
  BOOLEAN,
  FUNCTION,
  isMeantAsOptions,
  PREDICATE,
  readOptionsFrom,
  rule,
  toBoolean,
} from '../util/checks';
import { warnOfIgnoredSelection } from '../util/ignored-selection';
import { isThenable } from '../util/values';
import { createBatchingDeliverFn } from './batches';
import type { Scope } from './blocks';
import { ReleaseError } from './release-error';
import { runInBlock, type RunOptions } from './stack';

const RULES = {
  releaseIf: PREDICATE,
  independent: BOOLEAN,
  late: rule('"deliver" or "drop"', (value) => value === 'deliver' || value === 'drop'),
};

const USE_IMMEDIATE = 'To let a listener hear at once, subscribe it with the option "immediate".';
const SEE_MUTING_RECIPE =
  "To mute only some events, see earshot's docs/recipes/mute-some-events.md.";

/** The scope of `deferred`. It holds broadcasts until its work has ended. */
export class DeferredScope implements Scope, RunOptions {
  /**
   * It is `'hold'` while the work runs, then `'pass'` if the work succeeded and `'drop'` if not. So if
   * an inner `deferred` ends after this one, its broadcasts share the fate of this one's.
   */
  action: 'hold' | 'pass' | 'drop' = 'hold';
  isIndependent: boolean;
  readonly staysAfterFailure: boolean;
  /** The broadcasts that it holds, oldest first. */
  held: PendingBroadcast[] = [];
  private readonly releaseIf: DeferredOptions['releaseIf'];

  constructor({ releaseIf, independent, late }: DeferredOptions) {
    this.releaseIf = releaseIf;
    this.isIndependent = independent === true;
    this.staysAfterFailure = late === 'drop';
  }

  hold(broadcast: PendingBroadcast): void {
    this.held.push(broadcast);
  }

  /** Returns the held broadcasts, and forgets them so that an ended scope keeps nothing alive. */
  takeHeld(): PendingBroadcast[] {
    const { held } = this;
    this.held = [];
    return held;
  }

  isSuccess(value: unknown): boolean {
    const { releaseIf } = this;
    return releaseIf === undefined || toBoolean('"releaseIf"', releaseIf(value));
  }

  onClose(succeeded: boolean): void {
    this.action = succeeded ? 'pass' : 'drop';
    if (!succeeded) this.held = [];
  }
}

/** Holds the work's broadcasts. It releases them if the work succeeds, and otherwise drops them. */
export function deferred<T>(work: () => T, extraArgs: unknown[]): T {
  const [given] = extraArgs;
  const options = readOptions(given);
  // As a handler, `deferred` gets an event's payload here, which is often a string.
  if (Array.isArray(given)) warnOfIgnoredSelection('deferred', extraArgs, USE_IMMEDIATE);
  return runDeferred(new DeferredScope(options), work);
}

/** Drops the work's broadcasts. */
export function muted<T>(work: () => T, extraArgs: unknown[]): T {
  warnOfIgnoredSelection('muted', extraArgs, `${USE_IMMEDIATE} ${SEE_MUTING_RECIPE}`);
  return runInBlock({ action: 'mute' }, work);
}

/** Runs the work in the scope, and then releases what the scope still holds. */
export function runDeferred<T>(scope: DeferredScope, work: () => T): T {
  let result;
  try {
    result = runInBlock(scope, work, scope);
  } catch (error) {
    rethrow(error);
  }
  if (!isThenable(result)) return releaseFrom(scope, result, release);
  return result.then((value) => releaseFrom(scope, value, releaseAsync), rethrow) as T;
}

function releaseFrom<T, R>(
  scope: DeferredScope,
  value: T,
  releaseAll: (held: PendingBroadcast[], value: T) => R,
): R {
  const held = scope.takeHeld();
  if (!scope.isIndependent) return releaseAll(held, value);
  // Its work has committed by itself, so its jobs don't belong to a transaction further out.
  return runInBlock({ action: 'pass', hidesOuterTransactions: true }, () =>
    releaseAll(held, value),
  );
}

/** Sends each broadcast on, even if an earlier one fails. Returns the block's value. */
function release<T>(held: PendingBroadcast[], value: T): T {
  const errors = [];
  const deliverFn = createBatchingDeliverFn(held);
  // The list grows during the loop, as `deliverFn` appends a broadcast for each batch.
  for (const broadcast of held) {
    try {
      runDespiteRecursionError(() =>
        withBroadcasterOverrideOf(broadcast, () => resume(broadcast, deliverFn)),
      );
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw new ReleaseError(errors, value);
  return value;
}

/** Sends each broadcast on and awaits its listeners, even if an earlier one fails. */
async function releaseAsync<T>(held: PendingBroadcast[], value: T): Promise<T> {
  const errors = [];
  const deliverFn = createBatchingDeliverFn(held);
  // The list grows during the loop, as `deliverFn` appends a broadcast for each batch.
  for (const broadcast of held) {
    try {
      await withBroadcasterOverrideOf(broadcast, () => resumeAsync(broadcast, deliverFn));
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw new ReleaseError(errors, value);
  return value;
}

// A broadcast made under `fakeAsync` may be released after that block has ended. Its listeners may
// broadcast in turn, and those broadcasts must be faked too.
function withBroadcasterOverrideOf<T>({ broadcasterOverride }: PendingBroadcast, send: () => T): T {
  return broadcasterOverride === undefined ? send() : runInBlock({ broadcasterOverride }, send);
}

// An inner block's `ReleaseError` is wrapped, or the caller would think that this block succeeded.
function rethrow(error: unknown): never {
  if (!(error instanceof ReleaseError)) throw error;
  throw new Error('The deferred block failed, at the release of a block within it.', {
    cause: error,
  });
}

function readOptions(given: unknown): DeferredOptions {
  // An async `releaseIf` is refused, but it still shows that the argument is meant as options.
  if (!isMeantAsOptions(given, { ...RULES, releaseIf: FUNCTION })) return {};
  return readOptionsFrom(given, RULES);
}
