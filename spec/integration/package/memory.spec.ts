import { join } from 'node:path';
import { expect } from 'chai';
import { run } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

describe('A million event names, used once each,', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  it('leave under 10 MB behind', () => {
    const { bytes, ...counts } = JSON.parse(
      run(process.execPath, ['--expose-gc', join(__dirname, '../fixtures/million-names.cjs')]),
    );
    expect(counts).to.eql({ calls: 1e6, listeners: 3 });
    expect(bytes).to.be.below(10e6);
  });
});
