import { refuse } from '../support/check';
import { isFunction, isObject } from '../support/values';
import { fits, toExpected } from './expectation';
import { listBroadcasts, nearestMiss, showExpected, showTimes } from './explain';
import { record, type RecordedBroadcast } from './recording';

/**
 * What a matcher found. The message explains the failure: of the matcher, or of its negation when
 * it passed.
 */
export interface Verdict {
  pass: boolean;
  message(): string;
}

export type Broadcasts = readonly RecordedBroadcast[];
export type Judge = (broadcasts: Broadcasts) => Verdict;

/** The broadcasts of a recording, or of a block, which is run. */
export function broadcastsOf(subject: unknown): Broadcasts | Promise<Broadcasts> {
  if (isFunction(subject)) return record(subject);
  if (isObject(subject) && Array.isArray(subject.broadcasts)) return subject.broadcasts;
  return refuse(
    'The subject of a broadcast matcher',
    'a function or the result of startRecording()',
    subject,
    ' Wrap the call: () => useCase.call().',
  );
}

const paragraphs = (...texts: (string | false)[]): string => texts.filter(Boolean).join('\n');

/**
 * Looks for one kind of broadcast. A mistake in the arguments is thrown here, before any block
 * runs.
 */
export function judgeBroadcast(given: unknown, args: unknown[]): Judge {
  const expected = toExpected(given, args);
  return (broadcasts) => {
    const count = broadcasts.filter((broadcast) => fits(broadcast, expected)).length;
    const pass = expected.times === undefined ? count > 0 : count === expected.times;
    const message = (): string =>
      paragraphs(
        `Expected ${pass ? 'not ' : ''}to broadcast ${showExpected(expected)}, but it was ${count ? `broadcast ${showTimes(count)}` : 'not broadcast'}.`,
        listBroadcasts(broadcasts),
        !pass && count === 0 && nearestMiss(broadcasts, expected),
      );
    return { pass, message };
  };
}

/**
 * Looks for broadcasts in this order, with any others between. An entry with `times` stands for
 * that many.
 */
export function judgeOrder(given: unknown[]): Judge {
  const entries = given.map((entry) => toExpected(entry));
  if (entries.length === 0 || entries.some(({ times }) => times === 0)) {
    refuse('The expected order', 'one or more broadcasts, none with times: 0', given);
  }
  const steps = entries.flatMap((entry) =>
    Array.from({ length: entry.times ?? 1 }, () => ({ ...entry, times: undefined })),
  );
  return (broadcasts) => {
    let found = 0;
    for (const broadcast of broadcasts) {
      if (found < steps.length && fits(broadcast, steps[found])) found++;
    }
    const pass = found === steps.length;
    const message = (): string =>
      paragraphs(
        `Expected ${pass ? 'not ' : ''}to broadcast in order ${steps.map(showExpected).join(', ')}, but ` +
          (pass
            ? 'it did.'
            : `${showExpected(steps[found])} did not come${found ? ` after ${showExpected(steps[found - 1])}` : ''}.`),
        listBroadcasts(broadcasts),
        !pass &&
          !broadcasts.some((broadcast) => fits(broadcast, steps[found])) &&
          nearestMiss(broadcasts, steps[found]),
      );
    return { pass, message };
  };
}
