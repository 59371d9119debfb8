import { types } from 'node:util';
import { refuse } from '../core/util/checks';
import { isFunction, isObject } from '../core/util/values';
import { warnIfAbsenceIsUnsure } from './doubt';
import { Equality } from './equality/equality';
import type { Runner } from './equality/runner';
import { Expectation, toExpected } from './expectation';
import type { ExpectedBroadcast } from './expected-types';
import { nearestMiss } from './nearest-miss';
import { record, type RecordedBroadcast } from './recording';
import { listBroadcasts, showExpected, showTimes } from './show';

/**
 * What a matcher found. The message explains the failure: of the matcher, or of its negation when
 * it passed.
 */
export interface Verdict {
  pass: boolean;
  message(): string;
}

/** The assertion that wants a verdict. */
export interface Asker {
  readonly isNegated: boolean;
  readonly runner?: Runner | undefined;
}

export type Broadcasts = readonly RecordedBroadcast[];
export type Judge = (broadcasts: Broadcasts) => Verdict;

/** The broadcasts of a recording, or of a block, which is run. */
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

/** Looks for one kind of broadcast. A mistake in the arguments is thrown before any block runs. */
export function judgeBroadcast(given: unknown, args: unknown[], asker: Asker): Judge {
  const { runner, isNegated } = asker;
  const expected = toExpected(given, args);
  const expectation = new Expectation(expected, new Equality(runner));
  const isEnough = (count: number): boolean =>
    expected.times === undefined ? count > 0 : count === expected.times;
  return (broadcasts) => {
    expectation.checkIsDeclared(broadcasts);
    const count = expectation.countIn(broadcasts);
    const pass = isEnough(count);
    const holdsByAbsence = count === 0 && pass !== isNegated;
    if (holdsByAbsence) {
      const changesVerdict = (equality: Equality): boolean =>
        isEnough(new Expectation(expected, equality).countIn(broadcasts)) !== pass;
      warnIfAbsenceIsUnsure(broadcasts, runner, changesVerdict);
    }
    const message = (): string => {
      const finding = count === 0 ? 'not broadcast' : `broadcast ${showTimes(count)}`;
      const claim = `to broadcast ${showExpected(expected)}, but it was ${finding}`;
      return explain(pass, claim, broadcasts, expectation);
    };
    return { pass, message };
  };
}

/** Looks for broadcasts in this order, with any others between. */
export function judgeOrder(given: unknown[], { runner, isNegated }: Asker): Judge {
  const entries = given.map((entry) => toExpected(entry));
  if (entries.length === 0 || entries.some(({ times }) => times === 0)) {
    refuse('The expected order', 'one or more broadcasts, none with times: 0', given);
  }
  const stepsBy = (equality: Equality): Expectation[] =>
    entries.flatMap(toSteps).map((step) => new Expectation(step, equality));
  const steps = stepsBy(new Equality(runner));
  return (broadcasts) => {
    for (const step of steps) step.checkIsDeclared(broadcasts);
    const found = countStepsFound(steps, broadcasts);
    const pass = found === steps.length;
    if (isNegated && !pass) {
      const hasAllSteps = (equality: Equality): boolean =>
        countStepsFound(stepsBy(equality), broadcasts) === steps.length;
      warnIfAbsenceIsUnsure(broadcasts, runner, hasAllSteps);
    }
    const message = (): string => {
      const shown = steps.map(({ expected }) => showExpected(expected));
      const finding = pass ? 'it did' : showMissingStep(shown, found);
      const claim = `to broadcast in order ${shown.join(', ')}, but ${finding}`;
      return explain(pass, claim, broadcasts, steps[found]);
    };
    return { pass, message };
  };
}

/** In an order, an entry with `times` stands for that many. */
function toSteps({ times = 1, ...step }: ExpectedBroadcast): ExpectedBroadcast[] {
  return Array.from({ length: times }, () => step);
}

function countStepsFound(steps: Expectation[], broadcasts: Broadcasts): number {
  let found = 0;
  for (const broadcast of broadcasts) {
    if (steps[found]?.isMetBy(broadcast)) found++;
  }
  return found;
}

function showMissingStep(shown: string[], index: number): string {
  const after = index === 0 ? '' : ` after ${shown[index - 1]}`;
  return `${shown[index]} did not come${after}`;
}

function explain(
  pass: boolean,
  claim: string,
  broadcasts: Broadcasts,
  sought: Expectation,
): string {
  if (pass) return `Expected not ${claim}.\n${listBroadcasts(broadcasts)}`;
  const wasNeverMet = !broadcasts.some((broadcast) => sought.isMetBy(broadcast));
  const miss = wasNeverMet ? nearestMiss(broadcasts, sought) : '';
  return `Expected ${claim}.\n${listBroadcasts(broadcasts)}\n${miss}`.trimEnd();
}
