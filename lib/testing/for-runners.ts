// All that `chai/` and `jest/` may use of this entry.
export type { TestRunner } from './equality/runner';
export type { Expected, ExpectedBroadcast, ExpectedInOrder } from './expected-types';
export { broadcastsOf, createBroadcastMatcher, createOrderMatcher } from './verdict';
export type { MatcherContext, Broadcasts, BroadcastMatcher, MatcherResult } from './verdict';
