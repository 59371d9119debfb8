// Copies of the package in one process meet under this key. Raise its number when something that
// passes through `shared` changes so that the previous release could not use it, or serve it.
const KEY = 'earshot.2';
const KEY_OF_0_1 = Symbol.for('earshot.1');

const globals = globalThis as Record<symbol, Map<string, unknown> | undefined>;
const registry = globals[Symbol.for(KEY)] ?? createRegistry();

/** The process's one value of that name: that of whichever copy of the package came first. */
export function shared<T>(name: string, value: T): T {
  if (!registry.has(name)) registry.set(name, value);
  return registry.get(name) as T;
}

/** A symbol that is the same in all the copies that share. */
export function sharedSymbol(name: string): symbol {
  return Symbol.for(`${KEY}.${name}`);
}

function createRegistry(): Map<string, unknown> {
  const created = new Map<string, unknown>();
  globals[Symbol.for(KEY)] = created;
  if (globals[KEY_OF_0_1]) warnOfOlderCopy();
  else watchForOlderCopy();
  return created;
}

// That release assigns to its key as it loads.
function watchForOlderCopy(): void {
  Object.defineProperty(globals, KEY_OF_0_1, {
    configurable: true,
    set(value) {
      Object.defineProperty(globals, KEY_OF_0_1, { value, writable: true });
      warnOfOlderCopy();
    },
  });
}

function warnOfOlderCopy(): void {
  console.warn(
    '[earshot] This process has also loaded earshot 0.1. The two share no listeners, blocks or ' +
      'configuration. To find what needs the older one, run: npm ls earshot',
  );
}
