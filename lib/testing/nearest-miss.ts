import { nameOf, suggest } from '../core/util/describe';
import { Differences } from './differences';
import type { Expectation } from './expectation';
import type { RecordedBroadcast } from './recording';
import { showPublisher } from './show';

const MAX_DIFFERENCES = 10;
const MAX_DEPTH = 6;

/** How the broadcast nearest to the expected one differs from it. */
export function nearestMiss(
  broadcasts: readonly RecordedBroadcast[],
  expectation: Expectation,
): string {
  const { event } = expectation.expected;
  const misses = broadcasts.map((broadcast, i) => ({
    number: i + 1,
    lines: broadcast.event === event ? compare(broadcast, expectation) : [],
  }));
  const [nearest] = misses
    .filter(({ lines }) => lines.length > 0)
    .sort((a, b) => a.lines.length - b.lines.length);
  if (!nearest) return suggest(event, new Set(broadcasts.map((each) => each.event))).trim();

  const heading = `The nearest is number ${nearest.number}:`;
  return [heading, ...nearest.lines.slice(0, MAX_DIFFERENCES)].join('\n  ');
}

function compare(broadcast: RecordedBroadcast, expectation: Expectation): string[] {
  const { args, from } = expectation.expected;
  const differences = new Differences(expectation.equality);
  const lines = args ? differences.within('args', broadcast.args, [...args], MAX_DEPTH) : [];
  if (expectation.isFromPublisher(broadcast)) return lines;
  const publishers = `expected ${nameOf(from!)}, got another (${showPublisher(broadcast)})`;
  return [`publisher: ${publishers}`, ...lines];
}
