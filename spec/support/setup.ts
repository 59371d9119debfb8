import { setFlagsFromString } from 'node:v8';
import { use } from 'chai';
import sinon from 'sinon';
import { earshotChai } from '../../lib/chai';
import { reset } from '../../lib/testing';
import { closedAtEnd, fitWaitsInto } from './helpers';

use(earshotChai);

// PGlite's code would take longer to optimize than its specs take to run.
setFlagsFromString('--liftoff-only');

/** These files play thousands of random cases in one spec, and so get two minutes for each. */
const RANDOM_CASES = /(model|property)\.spec\.ts$/;

export const mochaHooks = {
  beforeAll() {
    // Mocha makes stack traces endless, and then each error deep in a cascade takes milliseconds.
    Error.stackTraceLimit = 30;
  },
  beforeEach() {
    const spec = this.currentTest;
    if (RANDOM_CASES.test(spec.file) && spec.timeout() > 0)
      spec.timeout(Math.max(spec.timeout(), 120_000));
    fitWaitsInto(spec.timeout());
  },
  afterEach() {
    sinon.restore();
    reset();
  },
};

export async function mochaGlobalTeardown() {
  for (const shared of closedAtEnd) await shared.close();

  // Whatever a spec leaves open would keep mocha running for ever. Its own `exit` option would hide
  // the leak.
  setTimeout(() => {
    console.error(
      `The specs have ended, but these keep the process alive: ${process.getActiveResourcesInfo().join(', ')}`,
    );
    process.exit(1);
  }, 30_000).unref();
}
