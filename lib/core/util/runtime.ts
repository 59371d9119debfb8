// What differs between runtimes. Node's modules are asked for at run time, so that bundlers see no
// Node import.

export const asyncHooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');

export const util = globalThis.process?.getBuiltinModule?.('node:util');

const timers = globalThis.process?.getBuiltinModule?.('node:timers/promises');

/**
 * Resolves on a later turn of the event loop. Fake timers replace `setImmediate` and `setTimeout`,
 * perhaps before this module loads, so those come last.
 */
export function nextLoopIteration(): Promise<unknown> {
  if (timers?.scheduler?.yield) return timers.scheduler.yield();
  if (typeof MessageChannel === 'function') return nextMessage();
  return new Promise((resolve) => setTimeout(resolve));
}

function nextMessage(): Promise<void> {
  const { port1: receiver, port2: sender } = new MessageChannel();
  return new Promise((resolve) => {
    receiver.addEventListener('message', () => {
      receiver.close();
      resolve();
    });
    receiver.start();
    sender.postMessage(undefined);
  });
}

/** Whether `require` failed because this very package isn't installed. */
export function isNotInstalled(error: unknown, name: string): boolean {
  const { code, message } = Object(error) as NodeJS.ErrnoException;
  return code === 'MODULE_NOT_FOUND' && message.includes(`'${name}'`);
}

/** Loads an entry's optional peer, or throws what to install. */
export function loadPeer<T>(entry: string, name: string, load: () => T): T {
  try {
    return load();
  } catch (cause) {
    if (!isNotInstalled(cause, name)) throw cause;
    throw new Error(`${entry} needs ${name}. Install it with: npm install ${name}`, { cause });
  }
}

/** Makes a value usable with `using`. */
export function disposable<T extends object>(value: T, dispose: () => void): T & Disposable {
  // Where the runtime lacks the symbol, compilers fall back on this one.
  const key = Symbol.dispose ?? Symbol.for('Symbol.dispose');
  return Object.defineProperty(value, key, { value: dispose }) as T & Disposable;
}

/** Makes a function that undoes something at its first call, or at the end of a `using`. */
export function undoOnce(undo: () => void): (() => void) & Disposable {
  let isUndone = false;
  const once = (): void => {
    if (isUndone) return;
    isUndone = true;
    undo();
  };
  return disposable(once, once);
}
