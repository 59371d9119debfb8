import { util } from './runtime';

// The language has no way from a Proxy to its target. Node has one: asked to show proxies,
// `util.inspect` inspects the target, and so calls the target's custom inspection method.

const MAX_NESTED_PROXIES = 16;

const targets = new WeakMap<object, object>();

/** Whether `seeThrough` works on this runtime. */
export const canSeeThroughProxies = tryOnce();

/** The object behind a Proxy, where the runtime shows it. Otherwise the object itself. */
export function seeThrough(object: object): object {
  if (!canSeeThroughProxies || !util!.types.isProxy(object)) return object;
  if (!targets.has(object)) targets.set(object, findTarget(object) ?? object);
  return targets.get(object)!;
}

function tryOnce(): boolean {
  const target = Object.create({});
  const proxy = new Proxy(target, {});
  try {
    return util!.types.isProxy(proxy) && findTarget(proxy) === target;
  } catch {
    // The runtime has no `util`, or only a part of it.
    return false;
  }
}

function findTarget(proxy: object): object | undefined {
  const { inspect } = util!;
  const prototype = Object.getPrototypeOf(proxy);
  const original = Object.getOwnPropertyDescriptor(prototype, inspect.custom);
  const inspected: object[] = [];
  function noteInspected(this: object): string {
    inspected.push(this);
    return '';
  }

  const spy = { value: noteInspected, configurable: true };
  if (!Reflect.defineProperty(prototype, inspect.custom, spy)) return undefined;
  try {
    inspect(proxy, { showProxy: true, customInspect: true, depth: MAX_NESTED_PROXIES });
  } finally {
    if (original) Object.defineProperty(prototype, inspect.custom, original);
    else delete prototype[inspect.custom];
  }
  return inspected[0];
}
