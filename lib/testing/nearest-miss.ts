import { nameOf, suggest } from '../core/util/describe';
import { DifferenceFinder } from './differences';
import type { Expectation } from './expectation';
import type { RecordedBroadcast } from './recording';
import { formatPublisher } from './show';

const MAX_DIFFERENCES = 10;
const MAX_DEPTH = 6;

/** Describes how the most similar broadcast differs from the expected one. */
export function describeClosestMatch(
  broadcasts: readonly RecordedBroadcast[],
  expectation: Expectation,
): string {
  const { event } = expectation.expected;
  const candidates = broadcasts.map((broadcast, i) => ({
    number: i + 1,
    lines: broadcast.event === event ? listDifferences(broadcast, expectation) : [],
  }));
  const [nearest] = candidates
    .filter(({ lines }) => lines.length > 0)
    .sort((a, b) => a.lines.length - b.lines.length);
  if (!nearest) return suggest(event, new Set(broadcasts.map((each) => each.event))).trim();

  const heading = `The nearest is number ${nearest.number}:`;
  return [heading, ...nearest.lines.slice(0, MAX_DIFFERENCES)].join('\n  ');
}

function listDifferences(broadcast: RecordedBroadcast, expectation: Expectation): string[] {
  const { args, from } = expectation.expected;
  const differences = new DifferenceFinder(expectation.equality);
  const lines = args ? differences.compareFields('args', broadcast.args, [...args], MAX_DEPTH) : [];
  if (expectation.isFromPublisher(broadcast)) return lines;
  const publishers = `expected ${nameOf(from!)}, got another (${formatPublisher(broadcast)})`;
  return [`publisher: ${publishers}`, ...lines];
}
