import { use } from 'chai';
import sinon from 'sinon';
import { earshotChai } from '../../lib/chai';
import { reset } from '../../lib/testing';

use(earshotChai);

export const mochaHooks = {
  afterEach() {
    sinon.restore();
    reset();
  },
};
