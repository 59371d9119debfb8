const MAX_DEPTH = 32;
const NOT_PLAIN = Symbol('not plain');

/**
 * A copy of arguments that JSON carries without loss, or `undefined` for any others. Most arguments
 * are such, and storing them as they are is quicker than devalue, and readable in a dashboard.
 */
export function plainCopy(args: readonly unknown[]): unknown[] | undefined {
  const copied = copy(args, new Set(), MAX_DEPTH);
  return copied === NOT_PLAIN ? undefined : (copied as unknown[]);
}

function copy(value: unknown, seen: Set<object>, depth: number): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number') {
    return Number.isFinite(value) && !Object.is(value, -0) ? value : NOT_PLAIN;
  }
  // An object met twice would arrive as two.
  if (
    typeof value !== 'object' ||
    depth === 0 ||
    seen.has(value) ||
    Object.getOwnPropertySymbols(value).length > 0
  ) {
    return NOT_PLAIN;
  }
  seen.add(value);

  const prototype = Object.getPrototypeOf(value);
  const keys = Object.keys(value);
  const isDenseArray =
    Array.isArray(value) &&
    prototype === Array.prototype &&
    keys.length === value.length &&
    keys.at(-1) === lastIndex(value);
  if (!isDenseArray && prototype !== Object.prototype) return NOT_PLAIN;

  const copied = (isDenseArray ? [] : {}) as Record<string, unknown>;
  for (const key of keys) {
    if (key === '__proto__') return NOT_PLAIN;
    copied[key] = copy(value[key as keyof object], seen, depth - 1);
    if (copied[key] === NOT_PLAIN) return NOT_PLAIN;
  }
  return copied;
}

const lastIndex = ({ length }: unknown[]): string | undefined =>
  length > 0 ? String(length - 1) : undefined;
