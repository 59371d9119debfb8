import { inspect } from 'node:util';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, deferred, muted, ReleaseError, withListeners } from '../../../lib';
import { first } from '../../../lib/hooks';
import { record } from '../../../lib/testing';
import { boom, fail, rejection, thrown, tick } from '../../support/helpers';

describe('deferred', () => {
  let heard, bus;
  const say = (word) => void bus.broadcast('said', word);
  beforeEach(() => {
    heard = [];
    bus = new Bus().on('said', (word) => heard.push(word));
  });

  describe('with releaseIf', () => {
    const options = { releaseIf: (result) => result.ok };
    const returning = (value) => () => (say('a'), value);

    it('releases when it returns true', () => {
      deferred(returning({ ok: true }), options);
      expect(heard).to.eql(['a']);
    });

    it('drops when it returns false, and still returns the value', () => {
      expect(deferred(returning({ ok: false }), options)).to.eql({ ok: false });
      expect(heard).to.eql([]);
    });

    it("judges the value of an async block's promise", async () => {
      await deferred(returning(tick({ ok: false })), options);
      await deferred(returning(tick({ ok: true })), options);
      expect(heard).to.eql(['a']);
    });

    it("isn't asked when the block fails", () => {
      const releaseIf = sinon.spy();
      thrown(() => deferred(fail, { releaseIf }));
      sinon.assert.notCalled(releaseIf);
    });

    it('drops, and throws its error, when it throws', async () => {
      expect(thrown(() => deferred(returning(1), { releaseIf: fail }))).to.equal(boom);
      expect(await rejection(deferred(returning(tick()), { releaseIf: fail }))).to.equal(boom);
      expect(heard).to.eql([]);
    });

    it("doesn't take a promise for true", () => {
      const releaseIf = () => Promise.resolve(false);
      expect(() => deferred(returning(1), { releaseIf })).to.throw(TypeError, 'true or false');
      expect(heard).to.eql([]);
    });

    it('drops only its own part of an outer block', () => {
      deferred(() => [say('outer'), deferred(returning({ ok: false }), options)]);
      expect(heard).to.eql(['outer']);
    });

    it('drops what an inner block releases afterwards', async () => {
      let inner;
      deferred(() => void (inner = deferred(returning(tick()))), { releaseIf: () => false });
      await inner;
      expect(heard).to.eql([]);
    });
  });

  describe('with independent', () => {
    const audit = (work = () => say('audit')) => deferred(work, { independent: true });

    it('releases at its own end, though the blocks around it fail', () => {
      thrown(() => deferred(() => deferred(() => fail([say('order'), audit()]))));
      expect(heard).to.eql(['audit']);
    });

    it('releases once when they succeed', async () => {
      await deferred(async () => [say('order'), await audit(async () => say('audit'))]);
      expect(heard).to.eql(['audit', 'order']);
    });

    it('drops when it fails itself', () => {
      deferred(() => thrown(() => audit(() => fail(say('audit')))));
      expect(heard).to.eql([]);
    });

    it('takes along what its savepoints hand it', () => {
      thrown(() => deferred(() => fail(audit(() => deferred(() => say('audit'))))));
      expect(heard).to.eql(['audit']);
    });

    it('makes its own batches', () => {
      const batches = [];
      bus.on('said', (batch) => batches.push(batch.flat()), { batch: true });
      deferred(() => [say('order'), audit(() => [say(1), say(2)])]);
      expect(batches).to.eql([[1, 2], ['order']]);
    });

    it('is muted from outside', () => {
      muted(() => deferred(() => audit()));
      expect(heard).to.eql([]);
    });

    it('is recorded from outside a block that fails', () => {
      expect(record(() => thrown(() => deferred(() => fail(audit()))))).to.have.length(1);
    });

    it("leaves its listeners' own broadcasts to the block around it", () => {
      bus.on('audited', () => say('follow-up'));
      thrown(() => deferred(() => fail(audit(() => bus.broadcast('audited')))));
      expect(heard).to.eql([]);
    });
  });

  describe('with late', () => {
    const DROP = { late: 'drop' };

    /** Runs a block that starts the work on a later turn, and waits for both. */
    async function leaveBehind(work, ending, options) {
      let leftover;
      const block = () => {
        leftover = tick()
          .then(() => tick())
          .then(work);
        return ending();
      };
      await Promise.allSettled([(async () => deferred(block, options))()]);
      return leftover;
    }
    const sayLate = () => say('late');
    const reject = () => Promise.reject(boom);

    it('delivers by default', async () => {
      await leaveBehind(sayLate, reject);
      await leaveBehind(sayLate, reject, { late: 'deliver' });
      expect(heard).to.eql(['late', 'late']);
    });

    for (const [how, ending] of Object.entries({ throws: fail, rejects: reject })) {
      it(`drops after the block ${how}`, async () => {
        await leaveBehind(sayLate, ending, DROP);
        expect(heard).to.eql([]);
      });

      it(`spares the caller after the block ${how}`, async () => {
        try {
          await deferred(ending, DROP);
        } catch {
          say('at once');
        }
        await tick().then(() => say('later'));
        expect(heard).to.eql(['at once', 'later']);
      });
    }

    it('drops after releaseIf said no', async () => {
      await leaveBehind(sayLate, () => false, { ...DROP, releaseIf: (ok) => ok });
      expect(heard).to.eql([]);
    });

    it('delivers after a success', async () => {
      await leaveBehind(sayLate, async () => {}, DROP);
      expect(heard).to.eql(['late']);
    });

    it('drops within blocks that the leftover work opens', async () => {
      await leaveBehind(() => withListeners({}, () => deferred(sayLate)), reject, DROP);
      expect(heard).to.eql([]);
    });

    it('drops though other blocks open and close meanwhile', async () => {
      const leftover = leaveBehind(sayLate, fail, DROP);
      muted(() => {});
      await leftover;
      expect(heard).to.eql([]);
    });

    it('lets an independent block through', async () => {
      await leaveBehind(() => deferred(sayLate, { independent: true }), reject, DROP);
      expect(heard).to.eql(['late']);
    });

    it('lets immediate subscriptions hear', async () => {
      bus.on('said', () => heard.push('immediate'), { immediate: true });
      await leaveBehind(sayLate, reject, DROP);
      expect(heard).to.eql(['immediate']);
    });

    it('lets hooks be answered', async () => {
      bus.on('price', () => 7);
      expect(await leaveBehind(() => first(bus, 'price'), reject, DROP)).to.equal(7);
    });
  });

  describe("honours the options of a class's instance:", () => {
    class Field {
      releaseIf = (result) => result.ok;
    }
    class Method {
      key = 'ok';
      releaseIf(result) {
        return result[this.key];
      }
    }
    for (const Options of [Field, Method]) {
      it(`a ${Options.name.toLowerCase()}`, () => {
        for (const ok of [false, true]) deferred(() => (say(ok), { ok }), new Options());
        expect(heard).to.eql([true]);
      });
    }
  });

  it("warns of a misspelt method among an instance's options", () => {
    const warn = sinon.stub(console, 'warn');
    class Options {
      independent = true;
      releaseif() {}
    }
    deferred(() => {}, new Options());
    expect(warn.args.join()).to.contain(
      '"releaseif" is not an option, and is ignored. Did you mean',
    );
  });

  describe('given a mistake in its options', () => {
    const MISTAKES = {
      'Did you mean "releaseIf"?': { releseIf: () => true },
      'a function that is not async': { releaseIf: async () => true },
      'true or false': { independent: 'yes' },
      '"deliver" or "drop"': { late: 'hold' },
      'Unknown option "timeout"': { independent: true, timeout: 5 },
      'a plain object': Object.assign(new (class Options {})(), { independnt: true }),
      'not async, but got': new (class Options {
        async releaseIf() {}
      })(),
    };
    for (const [message, options] of Object.entries(MISTAKES)) {
      it(`says ${message} before the block runs`, () => {
        expect(() => deferred(fail, options)).to.throw(TypeError, message);
      });
    }
  });

  it('can be given to map and forEach', () => {
    [() => say(1), () => say(2)].map(deferred);
    new Set([() => say(3)]).forEach(deferred);
    expect(heard).to.eql([1, 2, 3]);
  });

  const FURTHER_ARGUMENTS = {
    'a name': 'SIGTERM',
    'a function': fail,
    null: null,
    'an instance': new Date(),
    'a payload': { id: 7 },
    'a payload with a name near an option': { date: 'today' },
    'a payload with the name of an option': { id: 7, late: true },
  };
  for (const [kind, given] of Object.entries(FURTHER_ARGUMENTS)) {
    it(`ignores ${kind}, which it may get as a callback`, () => {
      deferred(() => say(1), given);
      expect(heard).to.eql([1]);
    });
  }

  describe('when listeners fail on release', () => {
    const save = () => (bus.on('said', fail), say('a'), { id: 7 });

    it("throws a ReleaseError with their errors and the block's value", () => {
      const error = thrown(() => deferred(save));
      expect(error).to.be.instanceOf(ReleaseError).and.instanceOf(AggregateError);
      expect([error.errors, error.value]).to.eql([[boom], { id: 7 }]);
    });

    it('rejects with one after an async block', async () => {
      const error = await rejection(deferred(async () => save()));
      expect(error)
        .to.be.instanceOf(ReleaseError)
        .and.deep.include({ value: { id: 7 } });
    });

    it("doesn't pass an independent block's off as that of the failed one around it", async () => {
      const place = () => deferred(save, { independent: true });
      for (const error of [
        thrown(() => deferred(place)),
        await rejection(deferred(async () => place())),
      ]) {
        expect(error).not.to.be.instanceOf(ReleaseError);
        expect(error.cause).to.be.instanceOf(ReleaseError);
      }
    });

    it('keeps the value out of logs', () => {
      expect(inspect(thrown(() => deferred(save)))).not.to.contain('id: 7');
    });
  });
});
