// The only parts of this entry that `chai/` and `jest/` may import.
export type { TestRunner } from './equality/test-runner';
export type { NameOrExpectedBroadcast, ExpectedBroadcast, ExpectedInOrder } from './expectation';
export { broadcastsOf, createBroadcastMatcher, createOrderMatcher } from './matchers';
export type { MatcherContext, Broadcasts, BroadcastMatcher, MatcherResult } from './matchers';
export { reportIfUnawaited } from './unawaited';
