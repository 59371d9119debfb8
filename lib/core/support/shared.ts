import { version } from '../../../package.json';
import { warnOfOtherReleases } from './other-releases';

// Copies of the package share when their major and minor versions agree. So a patch release may
// change nothing that passes through `shared`.
const RELEASE = version.split('.', 2).join('.');
const KEY = `earshot@${RELEASE}`;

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
  warnOfOtherReleases(version);
  return created;
}
