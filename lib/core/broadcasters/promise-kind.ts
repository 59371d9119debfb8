/**
 * What one of the library's promises stands for: the listener's own result, a background delivery,
 * an enqueue, or the work of an `onError`. That decides who waits for it, and where its error goes.
 */
export type PromiseKind = 'result' | 'background' | 'enqueue' | 'onError';

// The kind is kept on the promise, so that it survives broadcasters that wrap others.
const KIND = Symbol.for('earshot.kind');

/** Notes what the promise stands for, and returns it. */
export function withKind<T>(kind: PromiseKind, promise: Promise<T>): Promise<T> {
  return Object.assign(promise, { [KIND]: kind });
}

/** What the promise stands for; `undefined` if it isn't the library's. */
export function kindOf(promise: PromiseLike<unknown>): PromiseKind | undefined {
  return (promise as { [KIND]?: PromiseKind })[KIND];
}
