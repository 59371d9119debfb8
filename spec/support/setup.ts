import { setFlagsFromString } from 'node:v8';
import { use } from 'chai';
import sinon from 'sinon';
import { earshotChai } from '../../lib/chai';
import { reset } from '../../lib/testing';

use(earshotChai);

// PGlite's code would take longer to optimize than its specs take to run.
setFlagsFromString('--liftoff-only');

export const mochaHooks = {
  beforeAll() {
    // Mocha makes stack traces endless, and then each error deep in a cascade takes milliseconds.
    Error.stackTraceLimit = 30;
  },
  afterEach() {
    sinon.restore();
    reset();
  },
};

// Whatever a spec leaves open would keep mocha running for ever. Its own `exit` option would hide
// the leak.
export function mochaGlobalTeardown() {
  setTimeout(() => {
    console.error(
      `The specs have ended, but these keep the process alive: ${process.getActiveResourcesInfo().join(', ')}`,
    );
    process.exit(1);
  }, 30_000).unref();
}
