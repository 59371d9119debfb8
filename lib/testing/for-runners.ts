// All that `chai/` and `jest/` may use of this entry.
export type { Runner } from './equality/runner';
export type { Expected, ExpectedBroadcast, ExpectedInOrder } from './expected-types';
export { broadcastsOf, judgeBroadcast, judgeOrder } from './verdict';
export type { Asker, Broadcasts, Judge, Verdict } from './verdict';
