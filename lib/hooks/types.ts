import type { ArgsOf, ResultOf } from '../core/types/events';

/** What a listener of the event `K` answers, once awaited. */
export type AnswerOf<E, K> = Awaited<ResultOf<E, K>>;

/** An answer that isn't one of these refusals. */
export type Except<R, Refusal> = 0 extends 1 & R ? any : Exclude<R, Refusal>;

/** The arguments of the event `K` after the first. */
export type RestOf<E, K> = unknown extends E
  ? any[]
  : ArgsOf<E, K> extends [unknown?, ...infer Rest]
    ? Rest
    : never;
