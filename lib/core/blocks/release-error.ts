import { describe } from '../util/describe';
import { shareErrorClass } from '../util/shared';

/**
 * A `deferred` block or a transaction succeeded, and then some of its listeners failed. Their
 * errors are in `errors`.
 * @example if (error instanceof ReleaseError) return reply.code(201).send(error.value);
 */
export class ReleaseError<T = unknown> extends AggregateError {
  override name = 'ReleaseError';
  /** What the block returned. Not enumerable, so logging the error doesn't print it. */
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
