/** A value takes at least a digit and a comma, in JSON and in devalue's text alike. */
export const BYTES_PER_VALUE = 2;

const BITS_PER_DIGIT = Math.log2(10);

/**
 * Counts what arguments will take up at the least, so that a walk through them ends as soon as they
 * are sure to be too large. Whoever stores them checks the exact size.
 */
export class SizeBudget {
  private spent = 0;
  /** What JSON needs on top of that. It repeats a primitive value, and devalue doesn't. */
  private repeated = 0;
  private readonly primitives = new Map<unknown, unknown>();

  constructor(
    private readonly maxBytes: number,
    private readonly refuse: () => never,
  ) {}

  get remaining(): number {
    return this.maxBytes - this.spent;
  }

  spend(bytes: number): void {
    this.spent += bytes;
    if (this.spent > this.maxBytes) this.refuse();
  }

  /** Refuses what would be too large even alone. */
  checkCouldFit(bytes: number): void {
    if (bytes > this.maxBytes) this.refuse();
  }

  /** Returns the first equal value that it was given, so that the others need take no memory. */
  spendOnPrimitive(value: string | number | bigint): unknown {
    const length = this.lengthOf(value);
    // Looking a text up reads all of it, so one that can never fit is refused first.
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

  /** For arguments that will be stored as JSON. */
  spendOnRepeats(): void {
    this.spend(this.repeated);
  }

  private lengthOf(value: string | number | bigint): number {
    if (typeof value === 'string') return value.length;
    // One digit is paid for with the value itself.
    if (typeof value === 'number') return Number.isFinite(value) ? String(value).length - 1 : 0;
    // Writing out a huge BigInt takes long, and in decimal longer still.
    const maxBits = Math.min(Math.ceil(this.maxBytes * BITS_PER_DIGIT) + 1, 2 ** 31);
    return BigInt.asIntN(maxBits, value) === value ? value.toString(16).length : Infinity;
  }
}
