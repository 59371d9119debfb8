/** The list of the versions in a process that don't share. Every release must keep this name. */
const LOADED = Symbol.for('earshot.versions');

/** These releases join no list. Each assigns to a global of its own as it loads. */
const UNLISTED = { '0.1': Symbol.for('earshot.1'), '0.2': Symbol.for('earshot.2') };

const globals = globalThis as Record<symbol, unknown>;

/** Warns of each other release in the process, whether it was loaded before this one or follows. */
export function warnOfOtherReleases(version: string): void {
  noteLoaded(version);
  for (const [release, key] of Object.entries(UNLISTED)) {
    if (globals[key]) noteLoaded(release);
    else whenAssigned(key, () => noteLoaded(release));
  }
}

function noteLoaded(version: string): void {
  globals[LOADED] ??= [];
  const loaded = globals[LOADED] as string[];
  if (loaded.includes(version)) return;
  loaded.push(version);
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
