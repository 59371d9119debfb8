import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';

/** What a compiler prints for the project in a folder. */
export function compile(tsc, folder, ...flags) {
  const { stdout, stderr, status } = spawnSync(
    process.execPath,
    [tsc, '--project', folder, '--pretty', 'false', ...flags],
    { encoding: 'utf8' },
  );
  return status === 0 ? '' : `${stdout}${stderr}` || `exit ${status}`;
}

/** The specs for a copy of spec/types and one compiler. */
export function specifyTypes(tsc, folder, flags = () => []) {
  it('accept and refuse what the type specs say', () => {
    expect(compile(tsc, folder(), ...flags())).to.equal('');
  });

  it("name a wrong listener's method, in a few short lines", () => {
    const messages = compile(tsc, join(folder(), 'wrong'))
      .trim()
      .split(/\n(?=\S)/);
    expect(messages).to.have.length(3);
    ["property 'orderCancelled'", '"orderCancelled"', '"lgo"'].forEach((name, i) =>
      expect(messages[i]).to.contain(name),
    );
    for (const message of messages)
      expect(message)
        .to.have.length.below(800)
        .and.not.match(/(\n.*){6}/);
  });
}
