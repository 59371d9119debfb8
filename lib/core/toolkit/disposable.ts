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
