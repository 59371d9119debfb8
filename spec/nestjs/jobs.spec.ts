import { AsyncLocalStorage } from 'node:async_hooks';
import { Dependencies } from '@nestjs/common';
import { expect } from 'chai';
import { drain } from 'earshot';
import { currentJob } from 'earshot/bullmq';
import { EarshotModule, ListensTo, Queued } from 'earshot/nestjs';
import { Outbox } from 'earshot/outbox';
import { useBackend } from '../support/backend';
import { fail, rejection, until } from '../support/helpers';
import { CancelOrder, useApplications } from './support';

describe('EarshotModule with a queue', () => {
  const { shop, queues } = useBackend();
  const tenant = new AsyncLocalStorage();
  let heard;
  beforeEach(() => (heard = []));

  function defineMailer() {
    @ListensTo(CancelOrder, { async: true })
    class Mailer {
      orderCancelled(id) {
        heard.push({ id, isJob: currentJob() !== undefined, tenant: tenant.getStore() });
      }
    }
    return Mailer;
  }

  // A nested suite closes its applications before the queue's tools close.
  describe('and listeners that have async: true', () => {
    const startApplication = useApplications();
    const start = (options, providers = [defineMailer()]) =>
      startApplication(providers, EarshotModule.forRoot({ queue: queues.options(), ...options }));
    const firstHeard = () => until('the listener has heard', () => heard[0]);
    const queuedListeners = async () => {
      await drain();
      return (await queues.raw().getWaiting()).map(({ data }) => data.listener);
    };
    const outbox = () => ({
      database: shop.library.database,
      table: shop.table,
      migrate: true,
      relay: false,
    });
    const rowCount = async (app) => (await app.get(Outbox).backlog()).rows;

    it("stores a job under the listener's class name, and runs none without a worker", async () => {
      (await start({})).cancel(1);
      expect([await queuedListeners(), heard]).to.eql([['Mailer'], []]);
    });

    it('stores it under the name that @Queued gives', async () => {
      const Mailer = defineMailer();
      Queued('mail')(Mailer);
      (await start({}, [Mailer])).cancel(1);
      expect(await queuedListeners()).to.eql(['mail']);
    });

    it('runs the job with worker: true', async () => {
      (await start({ worker: true })).cancel(1);
      expect(await firstHeard()).to.include({ id: 1, isJob: true });
    });

    it('carries the context to the job', async () => {
      const app = await start({ worker: true, context: { tenant } });
      tenant.run('acme', app.cancel, 1);
      expect(await firstHeard()).to.include({ tenant: 'acme' });
    });

    it("stores the job in the outbox's transaction", async () => {
      const app = await start({ outbox: outbox() });
      await app.get(Outbox).transaction(() => app.cancel(1));
      expect([await rowCount(app), await queuedListeners()]).to.eql([1, []]);
    });

    it('relays the job from the outbox to the worker', async () => {
      const app = await start({ outbox: { ...outbox(), relay: true }, worker: true });
      await app.get(Outbox).transaction(() => app.cancel(1));
      expect(await firstHeard()).to.include({ id: 1, isJob: true });
    });

    it('stores no job when that transaction rolls back', async () => {
      const app = await start({ outbox: outbox() });
      await rejection(app.get(Outbox).transaction(() => fail(app.cancel(1))));
      expect([await rowCount(app), await queuedListeners()]).to.eql([0, []]);
    });

    it('refuses a provider that injects an Outbox which is not configured', async () => {
      @Dependencies(Outbox)
      class Orders {}
      const earshot = EarshotModule.forRootAsync({
        useFactory: () => ({ queue: queues.options() }),
      });
      const error = await rejection(startApplication([Orders], earshot));
      expect(error.message).to.contain('Orders injects Outbox');
    });
  });
});
