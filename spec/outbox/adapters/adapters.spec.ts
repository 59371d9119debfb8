import { expect } from 'chai';
import * as presets from 'earshot/outbox';
import { Client } from 'pg';

// The integration specs run each preset with its real library.
describe('The presets refuse', () => {
  for (const name of Object.keys(presets).filter((each) => each.startsWith('from'))) {
    it(`another library in ${name}`, () => {
      expect(() => presets[name](new Client())).to.throw(TypeError, `argument of ${name} must be`);
    });
  }
});
