/** A promise that knows whether anything has asked for its result. */
class WatchedPromise<T> extends Promise<T> {
  isAwaited = false;

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: any) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return super.then(onValue, onError);
  }
}

/** Settles as the work does. A rejection that nothing awaits is logged, and doesn't end the process. */
export function loggedUnlessAwaited<T>(work: Promise<T>): Promise<T> {
  const watched = new WatchedPromise<T>((resolve) => resolve(work));
  Promise.prototype.then.call(watched, undefined, (error: unknown) => {
    if (!watched.isAwaited) console.error('%s', '[earshot] A listener has failed:', error);
  });
  return watched;
}
