import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';

/** What a compiler prints for the project in a folder. */
export function compile(tsc, folder, ...flags) {
  const { stdout, stderr, status } = spawnSync(
    process.execPath,
    ['--max-semi-space-size=64', tsc, '--project', folder, '--pretty', 'false', ...flags],
    { encoding: 'utf8' },
  );
  return status === 0 ? '' : `${stdout}${stderr}` || `exit ${status}`;
}

/** A compiler takes up to ten seconds on an idle machine, and far longer on a busy one. */
export function allowTimeToCompile(context) {
  if (context.timeout() > 0) context.timeout(Math.max(context.timeout(), 120_000));
}

/** Many projects, such as those that Nest's command line makes, compile without `strict`. */
const MODES = {
  'under strict': [],
  'without strict': ['--strict', 'false', '--exactOptionalPropertyTypes', 'false'],
};

const MISTAKES = readFileSync(join(__dirname, '../types/wrong/mistakes.ts'), 'utf8')
  .split('\n')
  .flatMap((text, index) => {
    const [, name, expected] = /^ *\/\/ ([^:.]+): (.*)/.exec(text) ?? [];
    return name ? [{ name, phrases: expected.split(' … '), line: index + 2 }] : [];
  });

/** The specs for a copy of spec/types and one compiler. */
export function specifyTypes(tsc, folder, flags = () => []) {
  it('do under strict what only it allows', function () {
    allowTimeToCompile(this);
    expect(compile(tsc, join(folder(), 'strict'))).to.equal('');
  });

  for (const [mode, modeFlags] of Object.entries(MODES)) {
    describe(mode, () => {
      it('accept and refuse what the type specs say', function () {
        allowTimeToCompile(this);
        expect(compile(tsc, folder(), ...modeFlags, ...flags())).to.equal('');
      });

      it('check against GlobalEvents once it has events', function () {
        allowTimeToCompile(this);
        expect(compile(tsc, join(folder(), 'global-events'), ...modeFlags)).to.equal('');
      });

      specifyMistakes(() => compile(tsc, join(folder(), 'wrong'), ...modeFlags));
    });
  }
}

function specifyMistakes(compileMistakes) {
  describe("name, in an error's first two lines,", () => {
    let errors;
    before(function () {
      allowTimeToCompile(this);
      errors = compileMistakes()
        .trim()
        .split(/\n(?=\S)/);
    });

    for (const { name, phrases, line } of MISTAKES) {
      it(name, () => {
        const error = errors.find((text) => text.includes(`mistakes.ts(${line},`)) ?? 'No error';
        const firstLines = error.split('\n').slice(0, 2).join('\n');
        for (const phrase of phrases) expect(firstLines).to.contain(phrase);
      });
    }

    it('nothing else', () => {
      expect(errors).to.have.length(MISTAKES.length);
    });
  });
}
