import { util } from './runtime';

// The language has no way from a Proxy to its target. Node has one: asked to show proxies,
// `util.inspect` inspects the target, and so calls the target's custom inspection method.

const MAX_NESTED_PROXIES = 16;

const targets = new WeakMap<object, object>();

/** The object behind a Proxy, where the runtime shows it. Otherwise the object itself. */
export function seeThrough(object: object): object {
  if (!util?.types.isProxy(object)) return object;
  if (!targets.has(object)) targets.set(object, findTarget(object) ?? object);
  return targets.get(object)!;
}

/** Whether `seeThrough` works on this runtime. */
export function canSeeThroughProxies(): boolean {
  const target = Object.create({});
  return seeThrough(new Proxy(target, {})) === target;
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
