/** A promise that records whether anything has awaited it. */
class AwaitTrackingPromise<T> extends Promise<T> {
  isAwaited = false;

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: any) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return super.then(onValue, onError);
  }
}

/**
 * Mirrors `work`, but logs a rejection that nothing awaits, which would otherwise end the process.
 */
export function logRejectionUnlessAwaited<T>(work: Promise<T>): Promise<T> {
  const tracked = new AwaitTrackingPromise<T>((resolve) => resolve(work));
  Promise.prototype.then.call(tracked, undefined, (error: unknown) => {
    if (!tracked.isAwaited) console.error('%s', '[earshot] A listener has failed:', error);
  });
  return tracked;
}
