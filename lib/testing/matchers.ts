import { types } from 'node:util';
import { refuse } from '../core/util/checks';
import { nameOf } from '../core/util/describe';
import { isFunction, isObject } from '../core/util/values';
import { describeClosestMatch } from './differences';
import { tagOf } from './equality/classes';
import { Equality } from './equality/equality';
import type { TestRunner } from './equality/test-runner';
import { Expectation, parseExpected, type ExpectedBroadcast } from './expectation';
import { formatBroadcasts, formatExpected, formatTimes } from './format';
import { record, type RecordedBroadcast } from './recording';

/**
 * A matcher's result, in Jest's format. When `pass` is true, the message is for the negated
 * assertion.
 */
export interface MatcherResult {
  pass: boolean;
  message(): string;
}

/** How a matcher is being used: whether under `not`, and by which test runner. */
export interface MatcherContext {
  readonly isNegated: boolean;
  readonly runner?: TestRunner | undefined;
}

/** The recorded broadcasts that a matcher examines. */
export type Broadcasts = readonly RecordedBroadcast[];

/**
 * Tests recorded broadcasts against an expectation. chai, Jest and `assertBroadcast` share these.
 */
export type BroadcastMatcher = (broadcasts: Broadcasts) => MatcherResult;

/**
 * Returns the broadcasts of a recording, or runs a block and returns the broadcasts that it made.
 */
export function broadcastsOf(subject: unknown): Broadcasts | Promise<Broadcasts> {
  // Calling a generator function runs none of it, so every `not` would pass.
  if (isFunction(subject) && !types.isGeneratorFunction(subject)) return record(subject);
  if (isObject(subject) && Array.isArray(subject.broadcasts)) return subject.broadcasts;
  return refuse(
    'The subject of a broadcast matcher',
    'a function or the result of startRecording()',
    subject,
    ' Wrap the call: () => useCase.call().',
  );
}

/**
 * Creates the matcher for one expected broadcast. Invalid arguments throw before any block runs.
 */
export function createBroadcastMatcher(
  given: unknown,
  args: unknown[],
  context: MatcherContext,
): BroadcastMatcher {
  const { runner, isNegated } = context;
  const expected = parseExpected(given, args);
  const expectation = new Expectation(expected, new Equality(runner));
  const isExpectedCount = (count: number): boolean =>
    expected.times === undefined ? count > 0 : count === expected.times;
  return (broadcasts) => {
    expectation.checkEventIsDeclared(broadcasts);
    const count = expectation.countIn(broadcasts);
    const pass = isExpectedCount(count);
    const passesBecauseAbsent = count === 0 && pass !== isNegated;
    if (passesBecauseAbsent) {
      const changesResult = (equality: Equality): boolean =>
        isExpectedCount(new Expectation(expected, equality).countIn(broadcasts)) !== pass;
      warnIfAssertionCannotFail(broadcasts, runner, changesResult);
    }
    const message = (): string => {
      const actual = count === 0 ? 'not broadcast' : `broadcast ${formatTimes(count)}`;
      const summary = `to broadcast ${formatExpected(expected)}, but it was ${actual}`;
      return failureMessage(pass, summary, broadcasts, expectation);
    };
    return { pass, message };
  };
}

/** Creates the matcher for several broadcasts in this order, with any others between. */
export function createOrderMatcher(
  given: unknown[],
  { runner, isNegated }: MatcherContext,
): BroadcastMatcher {
  const entries = given.map((entry) => parseExpected(entry));
  if (entries.length === 0 || entries.some(({ times }) => times === 0)) {
    refuse('The expected order', 'one or more broadcasts, none with times: 0', given);
  }
  const createSteps = (equality: Equality): Expectation[] =>
    entries.flatMap(toSteps).map((step) => new Expectation(step, equality));
  const steps = createSteps(new Equality(runner));
  return (broadcasts) => {
    for (const step of steps) step.checkEventIsDeclared(broadcasts);
    const found = countStepsFound(steps, broadcasts);
    const pass = found === steps.length;
    if (isNegated && !pass) {
      const hasAllSteps = (equality: Equality): boolean =>
        countStepsFound(createSteps(equality), broadcasts) === steps.length;
      warnIfAssertionCannotFail(broadcasts, runner, hasAllSteps);
    }
    const message = (): string => {
      const shown = steps.map(({ expected }) => formatExpected(expected));
      const actual = pass ? 'it did' : formatMissingStep(shown, found);
      const summary = `to broadcast in order ${shown.join(', ')}, but ${actual}`;
      return failureMessage(pass, summary, broadcasts, steps[found]);
    };
    return { pass, message };
  };
}

/** Expands an entry with `times` into that many consecutive steps. */
function toSteps({ times = 1, ...step }: ExpectedBroadcast): ExpectedBroadcast[] {
  return Array.from({ length: times }, () => step);
}

function countStepsFound(steps: Expectation[], broadcasts: Broadcasts): number {
  let found = 0;
  for (const broadcast of broadcasts) {
    if (steps[found]?.matches(broadcast)) found++;
  }
  return found;
}

function formatMissingStep(shown: string[], index: number): string {
  const after = index === 0 ? '' : ` after ${shown[index - 1]}`;
  return `${shown[index]} did not come${after}`;
}

function failureMessage(
  pass: boolean,
  summary: string,
  broadcasts: Broadcasts,
  expectation: Expectation,
): string {
  if (pass) return `Expected not ${summary}.\n${formatBroadcasts(broadcasts)}`;
  const neverMatched = !broadcasts.some((broadcast) => expectation.matches(broadcast));
  const closestMatch = neverMatched ? describeClosestMatch(broadcasts, expectation) : '';
  return `Expected ${summary}.\n${formatBroadcasts(broadcasts)}\n${closestMatch}`.trimEnd();
}

/**
 * No matcher can read the state of these classes, so a test that expects one means that very
 * object.
 */
const COMPARED_BY_IDENTITY = ['Promise', 'WeakMap', 'WeakSet'];

/**
 * Warns if a broadcast failed to match only because an expected value is opaque. The two values may
 * well be equal, so asserting that the broadcast is absent proves nothing. `changesResult` runs the
 * match again, with an equality that treats opaque values as equal.
 */
function warnIfAssertionCannotFail(
  broadcasts: readonly RecordedBroadcast[],
  runner: TestRunner | undefined,
  changesResult: (equality: Equality) => boolean,
): void {
  let opaqueValue: object | undefined;
  const assumeEqual = (expected: object): boolean => {
    const wasBroadcastItself = broadcasts.some(({ args }) => args.includes(expected));
    if (wasBroadcastItself || COMPARED_BY_IDENTITY.includes(tagOf(expected))) return false;
    opaqueValue = expected;
    return true;
  };
  if (!changesResult(new Equality(runner, assumeEqual)) || opaqueValue === undefined) return;
  console.warn(
    '%s',
    `[earshot] This assertion can't fail. The expected ${nameOf(opaqueValue)} shows nothing of its ` +
      "state, so it can't be told from the one that was broadcast. Use a matcher that tests it, " +
      'such as sinon.match((it) => ...).',
  );
}
