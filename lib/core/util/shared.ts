import { version } from '../../../package.json';
import { isRevoked, type Class } from './values';

// A process may load several copies of the package. They share their state if their major and minor
// versions agree, so a patch release must not change anything that passes through `shared`.

const RELEASE = version.split('.', 2).join('.');
const KEY = `earshot@${RELEASE}`;

/** The global list of the versions that share nothing. Every release must keep this name. */
const LOADED_VERSIONS = Symbol.for('earshot.versions');

/** These releases don't join that list. Each assigns to a global of its own as it loads. */
const UNLISTED_RELEASES = { '0.1': Symbol.for('earshot.1'), '0.2': Symbol.for('earshot.2') };

const globals = globalThis as Record<symbol, unknown>;
const registry = (globals[Symbol.for(KEY)] as Map<string, unknown> | undefined) ?? createRegistry();

/** Returns the process's one value of that name, which is that of the first copy to ask. */
export function shared<T>(name: string, value: T): T {
  if (!registry.has(name)) registry.set(name, value);
  return registry.get(name) as T;
}

/** Returns a symbol that is the same in all the copies that share their state. */
export function sharedSymbol(name: string): symbol {
  return Symbol.for(`${KEY}.${name}`);
}

/** Makes `instanceof` also accept the errors that another copy threw under this name. */
export function shareErrorClass(errorClass: Class<Error>, name: string): void {
  const brand = sharedSymbol(name);
  function hasInstance(this: Class, value: unknown): boolean {
    if (this === errorClass) return !isRevoked(value) && brand in Object(value);
    return Function.prototype[Symbol.hasInstance].call(this, value);
  }
  Object.defineProperty(errorClass.prototype, brand, { value: true });
  Object.defineProperty(errorClass, Symbol.hasInstance, { value: hasInstance });
}

function createRegistry(): Map<string, unknown> {
  const created = new Map<string, unknown>();
  globals[Symbol.for(KEY)] = created;
  warnOfOtherReleases();
  return created;
}

/** Warns of each other release in the process, whether it is loaded before this one or after. */
function warnOfOtherReleases(): void {
  recordLoaded(version);
  for (const [release, key] of Object.entries(UNLISTED_RELEASES)) {
    if (globals[key]) recordLoaded(release);
    else whenAssigned(key, () => recordLoaded(release));
  }
}

function recordLoaded(release: string): void {
  globals[LOADED_VERSIONS] ??= [];
  const loaded = globals[LOADED_VERSIONS] as string[];
  if (loaded.includes(release)) return;
  loaded.push(release);
  if (loaded.length === 1) return;
  const copies = loaded.map((each) => `earshot ${each}`).join(' and ');
  console.warn(
    `[earshot] This process has loaded ${copies}. They share no listeners, blocks or ` +
      'configuration. To find what needs each, run: npm ls earshot',
  );
}

function whenAssigned(key: symbol, onAssigned: () => void): void {
  Object.defineProperty(globals, key, {
    configurable: true,
    set(value) {
      Object.defineProperty(globals, key, { value, writable: true });
      onAssigned();
    },
  });
}
