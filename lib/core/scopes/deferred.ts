import { runInBlock } from '../dispatch/open-blocks';
import type { Block, Passage } from '../dispatch/types';
import type { DeferredOptions } from '../types/options';
import {
  BOOLEAN,
  checkOptions,
  isMeantAsOptions,
  PREDICATE,
  rule,
  toBoolean,
} from '../util/checks';
import { isThenable } from '../util/values';
import { release, releaseAsync } from './release';
import { ReleaseError } from './release-error';

const RULES = {
  releaseIf: PREDICATE,
  independent: BOOLEAN,
  late: rule('"deliver" or "drop"', (value) => value === 'deliver' || value === 'drop'),
};

/** With a third argument, `deferred` is a callback, as of `forEach`, and its second is anything. */
type Second<T, Third> = [Third] extends [never] ? DeferredOptions<Awaited<T>> | number : unknown;

/** Runs the work in a block that holds its broadcasts, and releases them if the work succeeds. */
export function deferred<T, Third = never>(
  work: () => T,
  options?: Second<T, Third>,
  _?: Third | readonly unknown[],
): T;
export function deferred<T>(work: () => T, ...further: unknown[]): T {
  return runDeferred(new DeferredBlock(readOptions(further[0])), work);
}

/** The same, given the block. */
export function runDeferred<T>(block: DeferredBlock, work: () => T): T {
  let result;
  try {
    result = runInBlock(block, work, block);
  } catch (error) {
    fail(error);
  }
  if (!isThenable(result)) return asReleaseOf(block, () => release(block.held, result));
  const onSuccess = (value: unknown): unknown =>
    asReleaseOf(block, () => releaseAsync(block.held, value));
  return result.then(onSuccess, fail) as T;
}

/** Marks an independent block's release, so that no attempt around it claims the deliveries. */
function asReleaseOf<T>(block: DeferredBlock, sendAll: () => T): T {
  return block.isIndependent ? runInBlock({ isIndependentRelease: true }, sendAll) : sendAll();
}

/**
 * A `ReleaseError` of an independent block within would tell the caller that this one succeeded.
 */
function fail(error: unknown): never {
  if (!(error instanceof ReleaseError)) throw error;
  throw new Error('The deferred block failed, at the release of a block within it.', {
    cause: error,
  });
}

function readOptions(given: unknown): DeferredOptions {
  if (!isMeantAsOptions(given, RULES)) return {};
  checkOptions(given, RULES);
  return given;
}

export class DeferredBlock implements Block {
  isIndependent: boolean;
  readonly lingersAfterFailure: boolean;
  held: Passage[] = [];
  private state: 'open' | 'succeeded' | 'failed' = 'open';
  private readonly releaseIf: DeferredOptions['releaseIf'];

  constructor({ releaseIf, independent, late }: DeferredOptions) {
    this.releaseIf = releaseIf;
    this.isIndependent = independent === true;
    this.lingersAfterFailure = late === 'drop';
  }

  // An inner block may outlive this one. What it releases then shares this one's fate.
  get drops(): boolean {
    return this.state === 'failed';
  }

  hold(passage: Passage): boolean {
    if (this.state !== 'open') return false;
    this.held.push(passage);
    return true;
  }

  isSuccess(value: unknown): boolean {
    const { releaseIf } = this;
    return releaseIf === undefined || toBoolean('"releaseIf"', releaseIf(value));
  }

  onClose(succeeded: boolean): void {
    this.state = succeeded ? 'succeeded' : 'failed';
    if (!succeeded) this.held = [];
  }
}
