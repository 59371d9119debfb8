import type * as AsyncHooks from 'node:async_hooks';

/** `node:async_hooks` where the runtime has it. Asked for at run time, so that bundlers see no Node import. */
export const asyncHooks: typeof AsyncHooks | undefined =
  globalThis.process?.getBuiltinModule?.('node:async_hooks');

/** Runs a task on a later turn of the event loop. Taken at import, so that fake timers can't stall it. */
export const nextTurn: (task: (...none: any[]) => void) => unknown =
  globalThis.setImmediate ?? setTimeout;
