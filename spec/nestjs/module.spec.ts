import { Dependencies, forwardRef, Injectable, Module, Scope } from '@nestjs/common';
import { expect } from 'chai';
import { Bus, configure, drain, globalListeners } from 'earshot';
import { EarshotModule, ListensTo } from 'earshot/nestjs';
import sinon from 'sinon';
import { boom, fail, rejection, sleep } from '../support/helpers';
import { gate } from '../support/shop';
import { CancelOrder, logger, useApplications } from './support';

describe('EarshotModule', () => {
  const start = useApplications();
  let heard, warn;
  beforeEach(() => {
    heard = [];
    warn = sinon.stub(logger, 'warn');
  });

  function defineListener({
    scope = Scope.DEFAULT,
    work = (id) => heard.push(id),
    ...options
  } = {}) {
    @Injectable({ scope })
    @ListensTo(CancelOrder, options)
    class Mailer {
      orderCancelled(id) {
        return work(id);
      }
    }
    return Mailer;
  }
  const providing = (useValue) => ({ provide: 'value', useValue });

  describe('subscribes a listener', () => {
    for (const scope of ['DEFAULT', 'TRANSIENT', 'REQUEST']) {
      it(`of the scope ${scope}`, async () => {
        (await start([defineListener({ scope: Scope[scope] })])).cancel(1);
        await drain();
        expect([heard, warn.args]).to.eql([[1], []]);
      });
    }

    it('with its injected dependencies', async () => {
      @Dependencies('value')
      @ListensTo(CancelOrder)
      class Audit {
        constructor(readonly log) {}
        orderCancelled(id) {
          this.log.push(id);
        }
      }
      (await start([Audit, providing(heard)])).cancel(1);
      expect(heard).to.eql([1]);
    });

    it('to a publisher that is made with new', async () => {
      await start([defineListener()]);
      new CancelOrder().call(1);
      expect(heard).to.eql([1]);
    });

    it('once, under however many tokens', async () => {
      const Mailer = defineListener();
      (await start([Mailer, { provide: 'alias', useExisting: Mailer }])).cancel(1);
      expect(heard).to.eql([1]);
    });

    it("before any provider's onModuleInit", async () => {
      await start([providing({ onModuleInit: () => new CancelOrder().call(1) }), defineListener()]);
      expect(heard).to.eql([1]);
    });

    it('to run in the background, with async', async () => {
      (await start([defineListener({ async: true })])).cancel(1);
      const atOnce = [...heard];
      await drain();
      expect([atOnce, heard]).to.eql([[], [1]]);
    });

    it("to its own application's publishers alone", async () => {
      const app = await start([defineListener()]);
      await start([defineListener({ work: (id) => heard.push(-id) })]);
      app.cancel(1);
      expect(heard).to.eql([1]);
    });
  });

  describe("calls a subclass's method", () => {
    async function heardBy(parentOptions, childOptions, childPublisher = CancelOrder) {
      @ListensTo(childPublisher, childOptions)
      class Child extends defineListener(parentOptions) {
        note(id) {
          heard.push(-id);
        }
      }
      (await start([Child])).cancel(1);
      await drain();
      return heard;
    }

    for (const [what, parent, child] of [
      ['the same options', {}, {}],
      ['another broadcaster', {}, { async: true }],
      ['more events', { on: 'orderCancelled' }, { on: ['orderCancelled', 'refunded'] }],
      ['all events', { on: /Cancelled/ }, {}],
    ]) {
      it(`once if it repeats its parent's @ListensTo with ${what}`, async () => {
        expect(await heardBy(parent, child)).to.eql([1]);
      });
    }

    it("through its parent's @ListensTo if its own is for other events", async () => {
      expect(await heardBy({}, { on: 'refunded' })).to.eql([1]);
    });

    it("through its parent's @ListensTo if its own is for another publisher", async () => {
      expect(await heardBy({}, {}, Bus)).to.eql([1]);
    });

    it('through both if its own is for another method', async () => {
      expect(await heardBy({}, { with: 'note' })).to.eql([1, -1]);
    });
  });

  describe('gives onError', () => {
    let onError;
    beforeEach(() => (onError = sinon.spy()));
    const startFailing = (options) =>
      start([defineListener({ work: fail, ...options })], EarshotModule.forRoot({ onError }));

    it("a listener's error, before that of configure", async () => {
      configure({ onError: fail });
      (await startFailing({})).cancel(1);
      sinon.assert.calledOnceWithMatch(onError, boom, { event: 'orderCancelled' });
    });

    it('no error of a listener that has its own', async () => {
      (await startFailing({ onError: () => heard.push('own') })).cancel(1);
      expect([heard, onError.args]).to.eql([['own'], []]);
    });

    it("no error of a listener that isn't the application's", async () => {
      await startFailing({});
      expect(() => new Bus().on('saved', fail).broadcast('saved')).to.throw(boom);
    });
  });

  describe('at close', () => {
    it('unsubscribes the listeners', async () => {
      await (await start([defineListener()])).close();
      new CancelOrder().call(1);
      expect(heard).to.eql([]);
    });

    it('waits for background work before any provider is destroyed', async () => {
      const work = () => sleep(50).then(() => heard.push('finished'));
      const database = providing({ onModuleDestroy: () => heard.push('destroyed') });
      const app = await start([database, defineListener({ async: true, work })]);
      app.cancel(1);
      await app.close();
      expect(heard).to.eql(['finished', 'destroyed']);
    });

    it('says so after drainTimeout, and goes on', async () => {
      const [logged, done] = [sinon.stub(logger, 'error'), gate()];
      const Stuck = defineListener({ async: true, work: () => done.opened });
      const app = await start([Stuck], EarshotModule.forRoot({ drainTimeout: 50 }));
      app.cancel(1);
      await app.close().finally(done.open);
      expect(logged.args.join()).to.contain('timed out after 50 ms');
    });
  });

  it('leaves no listener subscribed when the start fails', async () => {
    const error = await rejection(start([defineListener(), providing({ onModuleInit: fail })]));
    expect([error, globalListeners.listeners()]).to.eql([boom, []]);
  });

  it("gives forRootAsync's factory what it injects", async () => {
    @Module({ providers: [providing('settings')], exports: ['value'] })
    class ConfigModule {}
    const useFactory = sinon.stub().resolves({});
    await start(
      [],
      EarshotModule.forRootAsync({ imports: [ConfigModule], inject: ['value'], useFactory }),
    );
    expect(useFactory.args).to.eql([['settings']]);
  });

  describe('names a mistake:', () => {
    it('a listener that no module provides', async () => {
      defineListener();
      await start([]);
      expect(warn.args.join()).to.contain('Mailer has @ListensTo, but no module provides it');
    });

    it('forRoot twice', async () => {
      const starting = start(
        [],
        EarshotModule.forRoot(),
        EarshotModule.forRoot({ drainTimeout: 1 }),
      );
      expect((await rejection(starting)).message).to.contain('only once');
    });

    it('a worker without a queue', async () => {
      const earshot = EarshotModule.forRootAsync({ useFactory: () => ({ worker: true }) });
      expect((await rejection(start([], earshot))).message).to.contain('needs a queue');
    });

    it('a forwardRef that gives no publisher', async () => {
      @ListensTo(forwardRef(() => Date))
      class Audit {}
      const { message } = await rejection(start([Audit]));
      expect(message).to.contain(
        '@ListensTo on Audit: The result of forwardRef must be a publisher',
      );
    });

    it('a class that is no publisher', () => {
      expect(() => ListensTo(Date)).to.throw('must be a publisher class');
    });
  });
});
