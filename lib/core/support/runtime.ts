// What differs between runtimes. Node's modules are asked for at run time, so that bundlers see no
// Node import.

export const asyncHooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');

export const util = globalThis.process?.getBuiltinModule?.('node:util');

const timers = globalThis.process?.getBuiltinModule?.('node:timers/promises');

/**
 * Resolves on a later turn of the event loop. Fake timers replace `setImmediate` and `setTimeout`,
 * perhaps before this module loads, so those come last.
 */
export function nextTurn(): Promise<unknown> {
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
