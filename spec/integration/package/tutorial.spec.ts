import { join } from 'node:path';
import { expect } from 'chai';
import { TOOLS } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import { Reader, specifySteps } from '../support/tutorial';

// Node 24 can load TypeScript itself, which could keep mocha from using ts-node. The outbox's suite
// follows both parts on the Node that runs the specs.
describe('Part 1 of the tutorial, on Node 24,', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  // After a step has failed, the later ones would only repeat its failure.
  this.bail(true);

  let reader;
  before(() => {
    // The outbox's suite checks the types, which takes most of the time.
    const env = { TS_NODE_TRANSPILE_ONLY: 'true' };
    reader = new Reader({ node: join(TOOLS, 'node24/bin/node'), env });
  });

  specifySteps('docs/tutorial.md', () => reader);

  it('has a sample that runs without tsx', () => {
    expect(reader.run('node --no-warnings sample.mts')).to.eql({
      status: 0,
      output: 'Hello, Ada\n',
    });
  });
});
