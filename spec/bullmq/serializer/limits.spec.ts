import { expect } from 'chai';
import fc from 'fast-check';
import { Serializer } from '../../../lib/bullmq/serializer/serializer';
import { MAX_DEPTH } from '../../../lib/bullmq/serializer/traversal';
import { anyArguments, Money, Secret, types } from '../../support/job-arguments';

describe("A queued argument's limits", () => {
  const format = new Serializer(types, true);
  const write = (args, maxBytes = Infinity) => format.write(args, 'job', maxBytes);

  it('never refuse arguments early that would fit', () => {
    const property = fc.property(anyArguments, (args) => {
      const stored = write(args);
      // The job around them takes more than the two bytes that are counted for the array itself.
      expect(write(args, Buffer.byteLength(JSON.stringify(stored)) + 2)).to.eql(stored);
    });
    fc.assert(property, { seed: 9, numRuns: 1000 });
  });

  it('count a repeated text once where it is stored once', () => {
    const texts = Array(100).fill('x'.repeat(100));
    expect(write([texts, undefined], 1000)).to.be.a('string');
    expect(() => write([texts], 1000)).to.throw(RangeError, 'maxBytes is 1000');
  });

  it('count equal buffers once', () => {
    const buffers = Array.from({ length: 20 }, () => Buffer.alloc(300));
    expect(format.read(write(buffers, 1000))).to.eql(buffers);
  });

  it('say where the size was passed', () => {
    expect(() => write([1, { file: Buffer.alloc(1000) }], 1000)).to.throw(
      RangeError,
      'args[1].file',
    );
  });

  const WRAPPERS = {
    arrays: (inner) => [inner],
    maps: (inner) => new Map([[1, inner]]),
    instances: (inner) => new Money(inner),
    causes: (inner) => Object.assign(new Error('e', { cause: inner }), { stack: '' }),
    'coded instances': (inner) => new Secret(inner),
  };
  for (const [kind, wrap] of Object.entries(WRAPPERS)) {
    const nested = (depth) => Array.from({ length: depth }).reduce(wrap, null);

    function expectToArrive(stored) {
      const arrived = format.read(JSON.parse(JSON.stringify(stored)));
      expect(JSON.stringify(write(arrived))).to.equal(JSON.stringify(stored));
    }

    it(`let ${kind} nest 500 deep`, () => expectToArrive(write([nested(500)])));

    it(`let ${kind} nest deeper only if they can be read`, () => {
      for (let depth = 750; depth <= MAX_DEPTH; depth += 250) {
        let stored;
        try {
          stored = write([nested(depth)]);
        } catch (error) {
          expect(error.message).to.contain('nested too deep');
          continue;
        }
        expect(format.read(JSON.parse(JSON.stringify(stored)))).to.have.length(1);
      }
    });

    it(`refuse ${kind} that nest over ${MAX_DEPTH} deep`, () => {
      expect(() => write([nested(MAX_DEPTH + 1)])).to.throw(RangeError, 'nested too deep');
    });
  }

  it('let plain arrays nest 1,000 deep', () => {
    const nested = Array.from({ length: 1000 }).reduce(WRAPPERS.arrays, null);
    expect(JSON.stringify(write([nested]))).to.have.length(2006);
  });
});
