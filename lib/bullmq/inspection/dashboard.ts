import { inspect } from 'node:util';
import { isObject } from '../../core/util/values';
import type { JobSummary } from '../job';

/**
 * Gives a job's summary a `toJSON`. A dashboard sends the summary to the browser as JSON, which
 * would throw for a BigInt or a cycle, and show a Map, a Set or an error as `{}`.
 */
export function withReadableJson(summary: JobSummary): JobSummary {
  const toJSON = (): object => ({ ...summary, args: summary.args?.map(toJsonValue) });
  return Object.defineProperty(summary, 'toJSON', { value: toJSON });
}

function toJsonValue(argument: unknown): unknown {
  const seen = new Set<object>();
  const replace = (_key: string, value: unknown): unknown => {
    if (!isObject(value)) return replacePrimitive(value);
    if (seen.has(value)) return '[as above]';
    seen.add(value);
    return replaceObject(value);
  };
  try {
    return JSON.parse(JSON.stringify(argument, replace) ?? 'null');
  } catch {
    // The `toJSON` or a getter of the user's class has thrown.
    return inspect(argument, { customInspect: false });
  }
}

function replacePrimitive(value: unknown): unknown {
  const isLostInJson =
    typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));
  return isLostInJson ? String(value) : value;
}

function replaceObject(value: object): unknown {
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Error) return { ...value, name: value.name, message: value.message };
  return value instanceof RegExp ? String(value) : value;
}
