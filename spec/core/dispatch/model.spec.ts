import { expect } from 'chai';
import fc from 'fast-check';
import * as earshot from '../../../lib';
import { instrument } from '../../../lib/diagnostics';
import { reset } from '../../../lib/testing';
import { play } from './model/play';
import { createReference } from './model/reference';
import { behaviours, frozen, steps } from './model/scripts';

describe('Random use', () => {
  const library = { ...earshot, toProxy: (publisher) => new Proxy(publisher, {}) };
  const longSteps = fc.tuple(steps, steps).map((parts) => parts.flat());
  const scripts = fc.record({ behaviours, frozen, steps: longSteps });

  // Both specs play the same scripts, and the reference is the slower side.
  const references = new Map();
  function playReference(script) {
    const key = JSON.stringify(script);
    if (!references.has(key)) references.set(key, play(createReference(), script));
    return references.get(key);
  }

  function expectAgreement() {
    const agrees = fc.property(scripts, (script) => {
      reset();
      expect(play(library, script)).to.eql(playReference(script));
    });
    const seed = Number(process.env.MODEL_SEED ?? 1);
    fc.assert(agrees, { seed, numRuns: Number(process.env.MODEL_RUNS ?? 400) });
  }

  it('gives the same calls, errors and lists as a naive reference', expectAgreement);

  it('gives them too under an instrument that passes calls on', () => {
    let calls = 0;
    const undo = instrument((_call, next) => (calls++, next()));
    try {
      expectAgreement();
    } finally {
      undo();
    }
    expect(calls).to.be.above(0);
  });
});
