import { expect } from 'chai';
import { consumer } from '../support/consumer';
import { run, TOOLS } from '../support/processes';
import { COMPILER_TIME_LIMIT, linksTo } from '../support/sample-project';

const RUNNERS = { 'Jest 29': 'expect29', 'Jest 30': 'expect', Vitest: 'vitest' };
const LIBRARIES = ['sinon', 'chai', 'lodash', '@vue/reactivity', 'mobx'];

describe("The packed package's publishers hide their subscriptions from other libraries,", function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let cwd;
  before(() => {
    cwd = consumer({ links: linksTo(TOOLS, ...LIBRARIES, ...Object.values(RUNNERS)) });
  });

  for (const [runner, name] of Object.entries(RUNNERS)) {
    it(`beside ${runner}`, () => {
      const { count, failed } = JSON.parse(
        run(process.execPath, ['publishers.mjs', name], { cwd }),
      );
      expect(failed).to.eql([]);
      expect(count).to.equal(80);
    });
  }
});
