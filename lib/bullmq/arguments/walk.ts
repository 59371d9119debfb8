import { describe } from '../../core/util/describe';
import { describePath, type Step } from './path';
import { SizeBudget } from './size-budget';

/**
 * How deep objects may lie within one another. Writing and reading a job both recurse. Writing
 * takes more stack, and for some kinds of object that runs out first, from about 500 on.
 */
export const MAX_DEPTH = 2000;

/** Where a walk through a job's arguments has got to, and how it refuses what it finds there. */
export class Walk {
  readonly budget: SizeBudget;
  /** It isn't unwound by an error, so it then still tells the place. */
  private readonly path: Step[] = [];
  private refusal: Error | undefined;

  constructor(
    private readonly jobName: string,
    maxBytes: number,
    /** Set if the list holds no arguments, but the value of the context of this name. */
    private readonly name?: string,
  ) {
    this.budget = new SizeBudget(maxBytes, () => this.refuseSize(maxBytes));
  }

  get depth(): number {
    return this.path.length;
  }

  private get place(): string {
    if (this.name === undefined) return describePath('args', this.path);
    return describePath('context', [this.name, ...this.path.slice(1)]);
  }

  enter(step: Step): void {
    this.path.push(step);
  }

  leave(): void {
    this.path.pop();
  }

  /** Refuses the value at hand. `what` completes the sentence "It is ...". */
  refuse(what: string, advice = ''): never {
    this.raise(TypeError, `${this.place} is ${what}.${advice}`);
  }

  refuseDepth(): never {
    this.raise(RangeError, `${this.place} has objects nested too deep.`);
  }

  /** Throws an error on. One of a getter's, a codec's or the runtime's is given the path. */
  rethrow(error: unknown): never {
    if (error === this.refusal && error !== undefined) throw error;
    if (isStackOverflow(error)) this.refuseDepth();
    const reason = error instanceof Error ? error.message : describe(error);
    this.raise(TypeError, `${this.place} can't be copied: ${reason}`, error);
  }

  private refuseSize(maxBytes: number): never {
    const place = `by ${this.place} its data takes too many bytes`;
    const advice = 'Send an id in place of the content.';
    this.raise(RangeError, `${place}, and maxBytes is ${maxBytes}. ${advice}`);
  }

  private raise(Kind: ErrorConstructor, problem: string, cause?: unknown): never {
    const options = cause === undefined ? undefined : { cause };
    this.refusal = new Kind(`Can't queue ${describe(this.jobName)}: ${problem}`, options);
    throw this.refusal;
  }
}

function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes('call stack');
}
