// The same programs on each release's real package and on this one. Every difference must be listed
// here with its reason, and docs/recipes/upgrading.md names those that a user may meet.
import { join } from 'node:path';
import { expect } from 'chai';
import { consumer } from '../support/consumer';
import { run } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

const FIXTURES = join(__dirname, '../fixtures');

/** By release and reason: the differences, each worded as "case: then -> now". */
const DIFFERENCES = {
  '0.1.0': {
    'It was refused, and now works': [
      /^earshot\.drain, given .*: throws TypeError -> \[/,
      /^a publisher whose constructor never ran behind a Proxy with .*: (throws \w+|0) -> 1$/,
      /^a frozen one whose constructor never ran behind a Proxy with .*: (throws \w+|0) -> 1$/,
      'a mock and itself: throws AssertionError -> "matches"',
    ],
    'A wrong result is corrected': [
      'an heir of a publisher: 1 -> 0',
      'the global listeners with an event: 2 -> 1',
      "an event named like a listening bus's own method: 0 -> 1",
      'unsubscribe with an array: 3 -> 1',
      'two secrets, as equal: "matches" -> throws AssertionError',
      'two secrets, as different: throws AssertionError -> "differs"',
      "a copy of all of a publisher's properties: 1 -> 0",
      "a new publisher's symbols: 1 -> 0",
      'other Headers, as equal: "matches" -> throws AssertionError',
      'two classes of one name, as equal: "matches" -> throws AssertionError',
    ],
    'An argument shows a mistake, and was ignored or misread': [
      'unsubscribe with a second listener: 2 -> throws TypeError',
      'unsubscribe with a promise: 3 -> throws TypeError',
      'clear with an event that has handlers: 0 -> throws TypeError',
      'dispatch with a second event: 3 -> throws TypeError',
      'the mixin with a second class: "WithPublisher" -> throws TypeError',
      'once with once: false: 4 -> throws TypeError',
      'an async predicate: 4 -> throws TypeError',
      'the id 0 for several listeners: 4 -> throws TypeError',
      'a handler with weak: null: 1 -> throws TypeError',
      'deferred with a misspelt option: 1 -> throws TypeError',
    ],
    'An assertion could not fail, or not pass': [
      'no misspelt event, from its class: "passes" -> throws UnknownEventError',
      'a generator as a block: "passes" -> throws TypeError',
    ],
  },
  '0.2.0': {
    'It was refused or missed, and now works': [
      /, given .*: throws TypeError -> \[/,
      /^a (frozen |mixed-in )?publisher .*behind a Proxy with .*: (throws \w+|0) -> 1$/,
      /^a frozen one whose constructor never ran behind a Proxy with .*: (throws \w+|0) -> 1$/,
      'clear with another name: throws TypeError -> 0',
      'the global listeners with an event: throws TypeError -> 1',
      /subclass's event, from its base: throws UnknownEventError -> "passes"$/,
      /^(equal entities|equal users of lodash's get|a mock and itself): throws \w+ -> "matches"$/,
    ],
    "A function has 0.1's length again, by which test runners decide to pass done": [
      /^the length of earshot\.(deferred: 2 -> 1|drain: 1 -> 0)$/,
      /^the length of .*\.(dispatch|mixin|unsubscribe): 0 -> 1$/,
    ],
    // 0.2 did otherwise on Node alone, by seeing through proxies with util.inspect.
    'The language cannot tell a Proxy from its target, so it is as on 0.1': [
      'a publisher whose constructor never ran behind a Proxy with no writes: 1 -> 0',
      /^a frozen one whose constructor never ran behind a Proxy with .*: 1 -> 0$/,
    ],
  },
  '0.3.0': {
    'It was refused or missed, and now works': [
      /whose constructor never ran behind a Proxy with .*: (throws \w+|0) -> 1$/,
      'the global listeners with an event: throws TypeError -> 1',
    ],
    'It worked on 0.2, and works again': [
      "a copy of all of a publisher's properties: 1 -> 0",
      "a new publisher's symbols: 1 -> 0",
      'two secrets, as different: throws TypeError -> "differs"',
    ],
  },
};

/** What the package in a folder does in each case of one kind. */
function observe(kind, cwd) {
  const args = [join(FIXTURES, 'releases/observe.cjs'), kind];
  return JSON.parse(run(process.execPath, args, { cwd, maxBuffer: Infinity }));
}

function compare(then, now) {
  const changed = Object.keys(then).filter((name) => then[name] !== now[name]);
  return changed.map((name) => `${name}: ${then[name]} -> ${now[name]}`);
}

const covers = (entry, line) => (entry instanceof RegExp ? entry.test(line) : entry === line);

describe('The packed package', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  const KINDS = ['models', 'callbacks', 'programs'];
  const observeAll = (folder) =>
    Object.fromEntries(KINDS.map((kind) => [kind, observe(kind, folder)]));
  let now;
  before(() => (now = observeAll(consumer())));

  it('does what each callback is meant for when it is given nothing further', () => {
    const plain = Object.entries(now.callbacks).filter(([name]) => name.endsWith('given nothing'));
    expect(plain).to.have.length.above(60);
    expect(plain.filter(([, seen]) => seen.startsWith('throws'))).to.eql([]);
  });

  for (const [release, byReason] of Object.entries(DIFFERENCES)) {
    describe(`beside ${release}`, () => {
      const listed = Object.values(byReason).flat();
      let then, differences;
      before(() => {
        then = observeAll(consumer({ source: join(FIXTURES, `earshot-${release}.tgz`) }));
        differences = ['callbacks', 'programs'].flatMap((kind) => compare(then[kind], now[kind]));
      });

      it("plays the model test's random programs alike", () => {
        expect(Object.values(then.models).join()).to.contain('.handler(');
        expect(compare(then.models, now.models)).to.eql([]);
      });

      it('has no difference that is not listed', () => {
        const isListed = (line) => listed.some((entry) => covers(entry, line));
        expect(differences.filter((line) => !isListed(line))).to.eql([]);
      });

      it('has each difference that is listed', () => {
        const occurs = (entry) => differences.some((line) => covers(entry, line));
        expect(listed.filter((entry) => !occurs(entry))).to.eql([]);
      });
    });
  }
});
