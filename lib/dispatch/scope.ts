import type { AsyncLocalStorage } from 'node:async_hooks';
import { check, FUNCTION } from '../support/check';
import { asyncHooks } from '../support/runtime';
import { shared } from '../support/shared';
import { isThenable } from '../support/values';
import type { Scope } from './types';

/** A scope's place in an async context. Contexts can outlive the block, so it is emptied at the end. */
export interface Frame {
  scope?: Scope | undefined;
}

interface Context {
  /** The scopes in force anywhere in the process. At 0, broadcasts skip the look-up. */
  active: number;
  /** The frames around the whole process. Where there is no storage, a block's frame is one while it runs. */
  readonly frames: Set<Frame>;
  readonly storage: AsyncLocalStorage<Frame[]> | undefined;
}

// A storage starts no async hook until its first `run`.
export const context = shared<Context>('context', {
  active: 0,
  frames: new Set(),
  storage: asyncHooks && new asyncHooks.AsyncLocalStorage(),
});

const openFrames = (): Frame[] =>
  (context.storage?.getStore() ?? []).filter((frame) => frame.scope);

/** The scopes in force here, outermost first. */
export const currentScopes = (): Scope[] =>
  context.active ? [...context.frames, ...openFrames()].map((frame) => frame.scope!) : [];

/** Ends a frame that was counted in `context.active`. */
export const leave = (frame: Frame): void => {
  frame.scope = undefined;
  context.frames.delete(frame);
  // On Node 20 and 22 an enabled storage slows every promise in the process.
  if (!--context.active) context.storage?.disable();
};

const enter = (frame: Frame, block: () => unknown): unknown => {
  const { storage, frames } = context;
  const run = (): unknown => {
    const result = block();
    if (!isThenable(result)) return result;
    // A lazy thenable, such as a query builder, starts its work when adopted: do that inside.
    if (storage) return Promise.resolve(result);
    throw new Error(
      'The block returned a promise, but this runtime has no AsyncLocalStorage to follow it with. Use a synchronous block.',
    );
  };
  if (storage) return storage.run([...openFrames(), frame], run);
  frames.add(frame);
  return run();
};

/** Runs the block in the scope. `onEnd` is called outside it, once the block returned, threw or settled. */
export const runInScope = <T>(
  scope: Scope,
  block: () => T,
  onEnd?: (succeeded: boolean) => void,
): T => {
  const frame: Frame = { scope };
  const end =
    (succeeded: boolean) =>
    (outcome: unknown): unknown => {
      leave(frame);
      onEnd?.(succeeded);
      if (succeeded) return outcome;
      throw outcome;
    };

  context.active++;
  let result;
  try {
    check('The block', block, FUNCTION);
    result = enter(frame, block);
  } catch (error) {
    end(false)(error);
  }
  return (isThenable(result) ? result.then(end(true), end(false)) : end(true)(result)) as T;
};
