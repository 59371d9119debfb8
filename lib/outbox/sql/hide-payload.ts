import { isString } from '../../core/util/values';
import { unwrap } from './errors';

/** A payload, however it is quoted. One that was cut short reaches to the end of the text. */
const PAYLOAD = /\{\\*"version\\*":(?:.*\}\]\}|.*)/g;

/**
 * Takes the payload out of a failed statement's error, since a job's arguments may be secret.
 * The error is changed in place, so that its class and its code still tell an adapter to retry.
 */
export function hidePayload(error: unknown): void {
  for (const wrapped of unwrap(error)) {
    for (const key of Object.getOwnPropertyNames(wrapped)) {
      const value = wrapped[key];
      if (Array.isArray(value)) Reflect.set(wrapped, key, value.map(withoutPayload));
      else if (isString(value)) Reflect.set(wrapped, key, withoutPayload(value));
    }
  }
}

function withoutPayload(value: unknown): unknown {
  return isString(value) ? value.replace(PAYLOAD, '[payload]') : value;
}
