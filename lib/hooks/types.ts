import type { ArgsOf, ResultOf } from '../core/types/events';

/** The awaited result of a listener of the event `K`. */
export type AwaitedResult<E, K> = Awaited<ResultOf<E, K>>;

/** Like `Exclude`, but it keeps `any` as it is. */
export type Except<R, Excluded> = 0 extends 1 & R ? any : Exclude<R, Excluded>;

/** The arguments of the event `K` after the first. */
export type RestOf<E, K> = unknown extends E
  ? any[]
  : ArgsOf<E, K> extends [unknown?, ...infer Rest]
    ? Rest
    : never;
