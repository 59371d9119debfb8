import { join } from 'node:path';
import { expect } from 'chai';
import { run } from '../support/processes';

describe('A million event names, used once each,', () => {
  it('leave under 10 MB behind', () => {
    const { bytes, ...counts } = JSON.parse(
      run(process.execPath, ['--expose-gc', join(__dirname, '../fixtures/million-names.cjs')]),
    );
    expect(counts).to.eql({ calls: 1e6, listeners: 3 });
    expect(bytes).to.be.below(10e6);
  });
});
