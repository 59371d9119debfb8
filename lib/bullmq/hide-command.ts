import { isObject } from '../core/util/values';

/**
 * Keeps the command out of a logged error of ioredis's, and returns the error. The command's
 * arguments may be a password, or a job's data.
 */
export function hideCommand<T>(error: T): T {
  if (isObject(error) && Object.hasOwn(error, 'command')) {
    Reflect.defineProperty(error, 'command', { enumerable: false });
  }
  return error;
}
