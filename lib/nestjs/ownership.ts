import { nameOf } from '../core/util/describe';
import { isObject, type Callable, type Class } from '../core/util/values';

// Tracks which Nest application provides each instance. That decides which publishers a listener
// hears, and reveals a listener that was started without EarshotModule.

/** The applications that provide each instance. A `useValue` instance may belong to several. */
const owners = new WeakMap<object, WeakSet<object>>();

/** Records that an application provides this instance. */
export function addOwner(instance: unknown, application: object): void {
  if (!isObject(instance)) return;
  if (!owners.has(instance)) owners.set(instance, new WeakSet());
  owners.get(instance)!.add(application);
}

/** Whether an application that has EarshotModule provides the instance. */
function hasOwner(instance: object): boolean {
  return owners.has(instance);
}

/**
 * Whether an application's listeners may hear a publisher. They hear its own publishers and those
 * that no application provides, so that two applications in one process stay separate.
 */
export function isVisibleTo(application: object, publisher: object): boolean {
  return owners.get(publisher)?.has(application) ?? true;
}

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
