import { nameOf } from '../core/util/describe';
import type { Callable, Class } from '../core/util/values';
import { hasOwner } from './owners';

// Without EarshotModule, only the listener's own class is ever called by Nest. So it is given a
// lifecycle hook, which calls any that it had.

const HOOK = 'onApplicationBootstrap';
const hooked = new WeakSet<Class>();
const warnedOf = new WeakSet<object>();

/** Makes the class's instances warn when an application starts them without EarshotModule. */
export function warnIfNeverSubscribed(listenerClass: Class): void {
  if (hooked.has(listenerClass)) return;
  hooked.add(listenerClass);
  const { prototype } = listenerClass;
  const own: Callable | undefined = Object.getOwnPropertyDescriptor(prototype, HOOK)?.value;

  function onApplicationBootstrap(this: object): unknown {
    if (!hasOwner(this) && !warnedOf.has(this)) warn(this);
    const original = own ?? Object.getPrototypeOf(prototype)?.[HOOK];
    return original?.call(this);
  }
  const descriptor = { value: onApplicationBootstrap, writable: true, configurable: true };
  Object.defineProperty(prototype, HOOK, descriptor);
}

function warn(listener: object): void {
  warnedOf.add(listener);
  console.warn(
    '%s',
    `[earshot] ${nameOf(listener)} has @ListensTo, but hears nothing. Import ` +
      "EarshotModule.forRoot() in the application's root module, and provide the class in a " +
      'module that is not loaded lazily.',
  );
}
