import { describe } from '../util/describe';
import { shareErrorClass } from '../util/shared';

/**
 * The function that you gave to `deferred` or to `outbox.transaction` succeeded, and then some of
 * the listeners failed. Any transaction has committed, so don't run it again. The listeners' errors
 * are in `errors`.
 * @example if (error instanceof ReleaseError) return reply.code(201).send(error.value);
 */
export class ReleaseError<T = unknown> extends AggregateError {
  override name = 'ReleaseError';
  /** What your function returned. It isn't enumerable, so logging the error doesn't print it. */
  declare readonly value: T;

  constructor(errors: readonly unknown[], value: T) {
    super(
      errors,
      'The block itself succeeded, so any transaction in it has committed. But ' +
        `${errors.length} of its broadcasts then failed, first with ${describe(errors[0])}.`,
    );
    Object.defineProperty(this, 'value', { value });
  }
}

shareErrorClass(ReleaseError, 'releaseError');
