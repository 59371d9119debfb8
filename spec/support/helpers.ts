import { join } from 'node:path';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';

export { sleep, tick };

export const ROOT = join(__dirname, '../..');

export const boom = new Error('boom');

export const fail = () => {
  throw boom;
};

export const failLater = async () => {
  await tick();
  throw boom;
};

/** What the promise rejects with. Fails if it resolves. */
export const rejection = (promise) =>
  Promise.resolve(promise).then(
    (value) => {
      throw new Error(`Expected a rejection, but got ${String(value)}`);
    },
    (error) => error,
  );

/** What the function throws. Fails if it returns. */
export function thrown(block) {
  try {
    block();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error');
}

/** A log, and `say(word, result)`, which makes a listener that adds the word to it. */
export function journal() {
  const log = [];
  const say = (word, result?) => () => {
    log.push(word);
    return result;
  };
  return { log, say };
}

/** The rejections that the block leaves unhandled. */
export async function unhandledRejections(block) {
  const reasons = [];
  const mochas = process.listeners('unhandledRejection');
  process
    .removeAllListeners('unhandledRejection')
    .on('unhandledRejection', (reason) => reasons.push(reason));
  try {
    await block();
    for (let i = 0; i < 4; i++) await tick();
    return reasons;
  } finally {
    process.removeAllListeners('unhandledRejection');
    for (const listener of mochas) process.on('unhandledRejection', listener);
  }
}

/** Runs the real garbage collector, and the finalizers after it. */
export async function collectGarbage() {
  for (let i = 0; i < 3; i++) {
    await tick();
    globalThis.gc();
  }
  await tick();
}

/** What several suites of a process share, and so is closed only after the last of them. */
export const closedAtEnd = [];

const MAX_WAIT = 90_000;
let defaultWait = MAX_WAIT;

/** Has `until` give up before a spec's time limit, so that the failure says what was awaited. */
export function fitWaitsInto(timeLimit) {
  defaultWait = Math.min(0.8 * timeLimit || MAX_WAIT, MAX_WAIT);
}

/** Waits until the condition holds, and returns its value. */
export async function until(what, condition, limit = defaultWait) {
  for (const end = Date.now() + limit; Date.now() < end; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Gave up waiting until ${what}`);
}

export const never = () => new Promise(() => {});

/** All that an async iterable yields. */
export async function toArray(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** A logger for a worker. `lines` has the text of what it was given, each after its level. */
export function recordingLogger() {
  const [lines, calls] = [[], []];
  const record =
    (level) =>
    (...args) => {
      calls.push(args);
      lines.push(`${level}: ${args[0].message ?? args[0]}`);
    };
  return { lines, calls, error: record('error'), warn: record('warn') };
}
