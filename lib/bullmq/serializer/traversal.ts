import { describe, describeName, truncate } from '../../core/util/describe';
import { isFunction, isString } from '../../core/util/values';

/** An index, a key, or a function that returns the segment's text if an error needs it. */
export type PathSegment = number | string | (() => string);

const MAX_SEGMENTS_SHOWN = 40;
const MAX_PATH_LENGTH = 400;

/** A value takes at least a digit and a comma, in JSON and in devalue's text alike. */
export const BYTES_PER_VALUE = 2;

const BITS_PER_DIGIT = Math.log2(10);

/**
 * How deep objects may be nested, since writing and reading a job both recurse. Writing takes more
 * stack, and for some kinds of object it overflows before this limit, from a depth of about 500.
 */
export const MAX_DEPTH = 2000;

/** The state of one pass over a job's arguments: the current path, and the size so far. */
export class Traversal {
  readonly budget: SizeBudget;
  /** An error leaves the path as it is, so that the message can say where the error happened. */
  private readonly path: PathSegment[] = [];
  /** The error that this traversal threw, which has the path in its message already. */
  private ownError: Error | undefined;

  constructor(
    private readonly jobName: string,
    maxBytes: number,
    /** The name of the storage, if the value is from `carryContext` and not an argument. */
    private readonly contextName?: string,
  ) {
    this.budget = new SizeBudget(maxBytes, () => this.refuseSize(maxBytes));
  }

  get depth(): number {
    return this.path.length;
  }

  private get location(): string {
    if (this.contextName === undefined) return describePath('args', this.path);
    return describePath('context', [this.contextName, ...this.path.slice(1)]);
  }

  enter(segment: PathSegment): void {
    this.path.push(segment);
  }

  leave(): void {
    this.path.pop();
  }

  /** Throws a `TypeError` for the value at the current path. `what` completes "It is ...". */
  refuse(what: string, advice = ''): never {
    this.raise(TypeError, `${this.location} is ${what}.${advice}`);
  }

  refuseDepth(): never {
    this.raise(RangeError, `${this.location} has objects nested too deep.`);
  }

  /** Rethrows an error. One from a getter, a codec or the runtime is wrapped, to add the path. */
  rethrowWithPath(error: unknown): never {
    if (error === this.ownError && error !== undefined) throw error;
    if (isStackOverflow(error)) this.refuseDepth();
    const reason = error instanceof Error ? error.message : describe(error);
    this.raise(TypeError, `${this.location} can't be copied: ${reason}`, error);
  }

  private refuseSize(maxBytes: number): never {
    const problem = `by ${this.location} its data takes too many bytes`;
    const advice = 'Send an id in place of the content.';
    this.raise(RangeError, `${problem}, and maxBytes is ${maxBytes}. ${advice}`);
  }

  private raise(ErrorClass: ErrorConstructor, problem: string, cause?: unknown): never {
    const options = cause === undefined ? undefined : { cause };
    this.ownError = new ErrorClass(`Can't queue ${describe(this.jobName)}: ${problem}`, options);
    throw this.ownError;
  }
}

function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes('call stack');
}

/** Formats a path for an error message, such as `args[0].user`. */
function describePath(root: string, segments: readonly PathSegment[]): string {
  const shown = segments.slice(0, MAX_SEGMENTS_SHOWN).map(describeSegment);
  if (segments.length > MAX_SEGMENTS_SHOWN) shown.push('...');
  return truncate(`${root}${shown.join('')}`, MAX_PATH_LENGTH);
}

function describeSegment(segment: PathSegment): string {
  if (isFunction(segment)) return segment();
  const isWord = isString(segment) && describeName(segment) === segment;
  return isWord ? `.${segment}` : `[${describe(segment)}]`;
}

/**
 * Counts a lower bound of the arguments' serialized size, so that a traversal stops as soon as they
 * are sure to be too large. `JobBuilder` checks the exact size afterwards.
 */
export class SizeBudget {
  private spent = 0;
  /** The bytes of repeated primitives. JSON writes each occurrence, and devalue only the first. */
  private repeated = 0;
  private readonly primitives = new Map<unknown, unknown>();

  constructor(
    private readonly maxBytes: number,
    private readonly onExceeded: () => never,
  ) {}

  get remaining(): number {
    return this.maxBytes - this.spent;
  }

  spend(bytes: number): void {
    this.spent += bytes;
    if (this.spent > this.maxBytes) this.onExceeded();
  }

  /** Throws if a value of this size would exceed the limit on its own. */
  checkCouldFit(bytes: number): void {
    if (bytes > this.maxBytes) this.onExceeded();
  }

  /** Counts a primitive. Returns the first equal value seen, so that duplicates can be freed. */
  spendOnPrimitive(value: string | number | bigint): unknown {
    const length = this.lengthOf(value);
    // Looking a string up reads all of it, so one that can never fit is refused first.
    this.checkCouldFit(length);
    const earlier = this.primitives.get(value);
    if (earlier !== undefined) {
      this.repeated += length;
      return earlier;
    }
    this.primitives.set(value, value);
    this.spend(length);
    return value;
  }

  /** Counts the repeated primitives too, once it is known that the arguments are stored as JSON. */
  spendOnRepeats(): void {
    this.spend(this.repeated);
  }

  private lengthOf(value: string | number | bigint): number {
    if (typeof value === 'string') return value.length;
    // BYTES_PER_VALUE has counted one digit already.
    if (typeof value === 'number') return Number.isFinite(value) ? String(value).length - 1 : 0;
    // Printing a huge BigInt is slow, above all in decimal, so it is bounded first and counted in
    // hex.
    const maxBits = Math.min(Math.ceil(this.maxBytes * BITS_PER_DIGIT) + 1, 2 ** 31);
    return BigInt.asIntN(maxBits, value) === value ? value.toString(16).length : Infinity;
  }
}
