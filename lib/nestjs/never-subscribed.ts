import { nameOf } from '../core/util/describe';
import type { Callable, Class } from '../core/util/values';
import { hasOwner } from './owners';

// Makes the class's instances warn when an application starts them without EarshotModule.

const BOOTSTRAP_HOOK = 'onApplicationBootstrap';
const patchedClasses = new WeakSet<Class>();
const warnedInstances = new WeakSet<object>();

/** Makes the class's instances warn when an application starts them without EarshotModule. */
export function warnIfNeverSubscribed(listenerClass: Class): void {
  if (patchedClasses.has(listenerClass)) return;
  patchedClasses.add(listenerClass);
  const { prototype } = listenerClass;
  const ownHook: Callable | undefined = Object.getOwnPropertyDescriptor(
    prototype,
    BOOTSTRAP_HOOK,
  )?.value;

  function onApplicationBootstrap(this: object): unknown {
    if (!hasOwner(this) && !warnedInstances.has(this)) warnNotSubscribed(this);
    const original = ownHook ?? Object.getPrototypeOf(prototype)?.[BOOTSTRAP_HOOK];
    return original?.call(this);
  }
  const descriptor = { value: onApplicationBootstrap, writable: true, configurable: true };
  Object.defineProperty(prototype, BOOTSTRAP_HOOK, descriptor);
}

function warnNotSubscribed(listener: object): void {
  warnedInstances.add(listener);
  console.warn(
    '%s',
    `[earshot] ${nameOf(listener)} has @ListensTo, but hears nothing. Import ` +
      "EarshotModule.forRoot() in the application's root module, and provide the class in a " +
      'module that is not loaded lazily.',
  );
}
