/** Makes a value usable with `using`. */
export function disposable<T extends object>(value: T, dispose: () => void): T & Disposable {
  // Where the runtime lacks the symbol, compilers fall back on this one.
  const key = Symbol.dispose ?? Symbol.for('Symbol.dispose');
  return Object.defineProperty(value, key, { value: dispose }) as T & Disposable;
}
