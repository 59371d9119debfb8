import { spawnSync } from 'node:child_process';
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

/** The specs for a copy of spec/types and one compiler. */
export function specifyTypes(tsc, folder, flags = () => []) {
  it('accept and refuse what the type specs say', function () {
    allowTimeToCompile(this);
    expect(compile(tsc, folder(), ...flags())).to.equal('');
  });

  it('check against GlobalEvents once it has events', function () {
    allowTimeToCompile(this);
    expect(compile(tsc, join(folder(), 'global-events'))).to.equal('');
  });

  describe('explain a mistake', () => {
    let messages;
    before(function () {
      allowTimeToCompile(this);
      const output = compile(tsc, join(folder(), 'wrong'));
      messages = output.trim().split(/\n(?=\S)/);
    });

    it('by the method of a wrong listener', () => {
      expect(messages[0]).to.contain("property 'orderCancelled'");
      expect(messages[1]).to.contain('"orderCancelled"');
      expect(messages[2]).to.contain('"lgo"');
    });

    it('by the right names for a wrong one', () => {
      for (const message of messages.slice(3, 6)) {
        expect(message).to.contain('"orderCancelled"').and.contain('"cancelFailed"');
      }
    });

    it("by a broadcast's wrong argument", () => {
      expect(messages[6]).to.contain("'number' is not assignable to parameter of type 'string'");
    });

    it("by an option's name and its right type", () => {
      expect(messages[7]).to.contain('"priority"').and.contain('number');
      expect(messages[8]).to.contain('"once"').and.contain('boolean');
    });

    it('in a few short lines', () => {
      expect(messages).to.have.length(9);
      for (const message of messages) {
        expect(message).to.have.length.below(800);
        expect(message.split('\n')).to.have.length.below(7);
      }
    });
  });
}
