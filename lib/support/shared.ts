// Every copy of the package in a process meets here, so these values, subscriptions and scopes are
// a protocol between releases. A change that an older copy can't work with needs a new key.

const registry: Record<string, unknown> = ((globalThis as Record<symbol, Record<string, unknown>>)[
  Symbol.for('earshot.1')
] ??= {});

/** The process's one value of that name: that of whichever copy of the package came first. */
export const shared = <T>(name: string, value: T): T => (registry[name] ??= value) as T;
