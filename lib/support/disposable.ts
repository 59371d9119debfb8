/** Makes a value usable with `using`. */
export const disposable = <T extends object>(value: T, dispose: () => void): T & Disposable => {
  // Where the runtime lacks the symbol, compilers fall back on this one.
  return Object.defineProperty(value, Symbol.dispose ?? Symbol.for('Symbol.dispose'), {
    value: dispose,
  }) as T & Disposable;
};
