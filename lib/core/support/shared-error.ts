import { isRevoked } from './revoked';
import { sharedSymbol } from './shared';
import type { Class } from './values';

/** Makes `instanceof` know the errors that another copy of the package threw under this name. */
export function shareErrorClass(errorClass: Class<Error>, name: string): void {
  const brand = sharedSymbol(name);
  function hasInstance(this: Class, value: unknown): boolean {
    if (this === errorClass) return !isRevoked(value) && brand in Object(value);
    return Function.prototype[Symbol.hasInstance].call(this, value);
  }
  Object.defineProperty(errorClass.prototype, brand, { value: true });
  Object.defineProperty(errorClass, Symbol.hasInstance, { value: hasInstance });
}
