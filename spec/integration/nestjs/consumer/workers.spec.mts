import { randomUUID } from 'node:crypto';
import { Global, Inject, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { expect } from 'chai';
import { BackgroundBroadcaster, drain } from 'earshot';
import { QueueBroadcaster } from 'earshot/bullmq';
import {
  EarshotModule,
  EarshotWorkers,
  ListensTo,
  Queued,
  type EarshotModuleOptions,
} from 'earshot/nestjs';
import { fromTypeOrm } from 'earshot/outbox';
import sinon from 'sinon';
import { DataSource } from 'typeorm';
import {
  Canceller,
  failureOf,
  log,
  moduleOf,
  newQueue,
  POSTGRES_URL,
  QUIET,
  until,
  useClosing,
} from './support.mjs';

let heard: string[];
beforeEach(() => (heard = []));
const closing = useClosing();
afterEach(() => sinon.restore());

async function start(options: EarshotModuleOptions, providers: any[] = [], imports: any[] = []) {
  const earshot = EarshotModule.forRootAsync({ useFactory: () => options });
  const module = moduleOf({ imports: [earshot, ...imports], providers: [Canceller, ...providers] });
  return closing(await NestFactory.createApplicationContext(module, QUIET));
}

const smtp = { provide: 'smtp', useValue: {} };

@Injectable()
@Queued('mailer')
@ListensTo(Canceller, { async: true })
class Mailer {
  constructor(@Inject('smtp') readonly smtp: unknown) {}

  orderCancelled(id: number) {
    heard.push(`mailed ${id}`);
  }
}

@Injectable()
@ListensTo(Canceller, { async: true })
class Billing {
  orderCancelled = (id: number) => void heard.push(`billed ${id}`);
}

/** Options with a default queue, and another for the mailer. */
function twoQueues() {
  const mail = randomUUID();
  return { mail, queue: { ...newQueue(), queueFor: { mailer: mail } } };
}

const queueNamesOf = (app: any) =>
  app
    .get(EarshotWorkers)
    .all()
    .map(({ name }: { name: string }) => name);

describe('A remote listener', () => {
  it('gets its job from a process that lacks its dependencies', async () => {
    const options = { queue: newQueue(), remoteListeners: [Mailer] };
    (await start(options)).get(Canceller).call(1);
    await start({ ...options, worker: true }, [Mailer, smtp]);
    await until('the job has run', () => heard.length > 0);
    expect(heard).to.eql(['mailed 1']);
  });

  it('may have arrow functions', async () => {
    const options = { queue: newQueue(), remoteListeners: [Billing] };
    (await start(options)).get(Canceller).call(1);
    await start({ ...options, worker: true }, [Billing]);
    await until('the job has run', () => heard.length > 0);
    expect(heard).to.eql(['billed 1']);
  });

  it('gets one job where it is also provided', async () => {
    const app = await start({ queue: newQueue(), remoteListeners: [Mailer, Mailer] }, [
      Mailer,
      smtp,
    ]);
    app.get(Canceller).call(1);
    await drain();
    expect((await app.get(QueueBroadcaster).counts())[0].waiting).to.equal(1);
  });

  it("isn't called for its decorators that queue nothing", async () => {
    @ListensTo(Canceller, { async: true, on: 'orderCancelled' })
    @ListensTo(Canceller, { on: 'cancelFailed' })
    class Audit {
      orderCancelled() {}
      cancelFailed() {}
    }
    const app = await start({ queue: newQueue(), remoteListeners: [Audit] });
    expect(app.get(Canceller).listeners('cancelFailed')).to.eql([]);
  });

  it('has no worker here, and a warning says so', async () => {
    const [{ mail, queue }, warn] = [twoQueues(), sinon.stub(log, 'warn')];
    const app = await start({ queue, worker: true, remoteListeners: [Mailer] }, [Billing]);
    expect(queueNamesOf(app)).to.eql([queue.queue]);
    expect(warn.args.join()).to.contain(`No worker is started for the queue "${mail}"`);
  });

  it('fails the start if a worker here would take its jobs', async () => {
    const starting = start({ queue: newQueue(), worker: true, remoteListeners: [Mailer] }, [
      Billing,
    ]);
    expect(await failureOf(starting)).to.contain('give one a queue of its own');
  });

  it('fails the start if it shows no method', async () => {
    class Empty {}
    ListensTo(Canceller, { async: true })(Empty as any);
    const starting = start({ queue: newQueue(), remoteListeners: [Empty] });
    expect(await failureOf(starting)).to.contain('Write a method for each event');
  });
});

describe('The workers', () => {
  it("have the common options, and their queue's own", async () => {
    const { mail, queue } = twoQueues();
    const worker = { concurrency: 20, queues: { [mail]: { concurrency: 2 } } };
    const app = await start({ queue, worker }, [Mailer, Billing, smtp]);
    const workers = app.get(EarshotWorkers).all();
    expect(workers.map(({ name, concurrency }) => [name, concurrency])).to.eql([
      [queue.queue, 20],
      [mail, 2],
    ]);
  });

  it('can be listened to from onModuleInit, before their first job', async () => {
    @Injectable()
    class Metrics {
      constructor(readonly workers: EarshotWorkers) {}
      onModuleInit() {
        for (const worker of this.workers.all()) worker.on('completed', () => heard.push('done'));
        new Canceller().call(1);
      }
    }
    await start({ queue: newQueue(), worker: true }, [Billing, Metrics]);
    await until('the job is done', () => heard.length === 2);
    expect(heard).to.eql(['billed 1', 'done']);
  });

  it('are none without the option', async () => {
    expect(queueNamesOf(await start({ queue: newQueue() }, [Billing]))).to.eql([]);
  });
});

describe('The injected QueueBroadcaster', () => {
  it('may be injected by what the options inject', async () => {
    @Injectable()
    class Health {
      constructor(readonly queue: QueueBroadcaster) {}
    }
    const queue = newQueue();
    const earshot = EarshotModule.forRootAsync({
      imports: [moduleOf({ providers: [Health], exports: [Health] })],
      inject: [Health],
      useFactory: () => ({ queue }),
    });
    const app = closing(
      await NestFactory.createApplicationContext(moduleOf({ imports: [earshot] }), QUIET),
    );
    expect((await app.get(Health).queue.counts())[0].queue).to.equal(queue.queue);
  });

  it("leads to the application's own, if it provides one", async () => {
    const ownOptions = { ...newQueue(), listeners: { other: {} } };
    const own = closing(new QueueBroadcaster(ownOptions));
    @Global()
    @Module({
      providers: [{ provide: QueueBroadcaster, useValue: own }],
      exports: [QueueBroadcaster],
    })
    class OwnModule {}
    const user = {
      provide: 'user',
      inject: [QueueBroadcaster],
      useFactory: (queue: unknown) => queue,
    };
    const app = await start({}, [user], [OwnModule]);
    expect((await app.get('user').counts())[0].queue).to.equal(ownOptions.queue);
  });
});

describe("Nest's Logger, and not the console, gets", () => {
  let warn: sinon.SinonStub, error: sinon.SinonStub, consoleStubs: sinon.SinonStub[];
  beforeEach(() => {
    [warn, error] = [sinon.stub(log, 'warn'), sinon.stub(log, 'error')];
    consoleStubs = [sinon.stub(console, 'warn'), sinon.stub(console, 'error')];
  });
  afterEach(() => expect(consoleStubs.flatMap(({ args }) => args)).to.eql([]));

  function defineFailing(options: object) {
    @ListensTo(Canceller, options)
    class Failing {
      orderCancelled() {
        heard.push('failed');
        throw new Error('No mail.', { cause: new Error('ECONNREFUSED') });
      }
    }
    return Failing;
  }

  it('two entries for 200 failed jobs, with the cause', async () => {
    const queue = { ...newQueue(), jobOptions: { attempts: 1 } };
    const app = await start({ queue, worker: { concurrency: 20 } }, [
      defineFailing({ async: true }),
    ]);
    for (let id = 1; id <= 200; id++) app.get(Canceller).call(id);
    await until('all have failed', () => heard.length === 200);
    await app.close();
    expect(error.args.map(([message]) => /has failed for good|199 more/.exec(message)?.[0])).to.eql(
      ['has failed for good', '199 more'],
    );
    expect(error.args[0][1]).to.match(/Failing.orderCancelled[^]*Caused by: Error: ECONNREFUSED/);
  });

  it("a background listener's error", async () => {
    const app = await start({}, [defineFailing({ async: new BackgroundBroadcaster() })]);
    app.get(Canceller).call(1);
    await drain();
    expect(error.args.join()).to.contain('Failed to deliver "orderCancelled"');
  });

  it('a warning of an unknown option', async () => {
    await start({ queue: { ...newQueue(), jobOptions: { colour: 'red' } as object } });
    expect(warn.args.join()).to.contain('Unknown job option "colour"');
  });

  it("the relay's error", async () => {
    const db = await new DataSource({ type: 'postgres', url: POSTGRES_URL }).initialize();
    closing({ close: () => db.destroy() });
    const outbox = { database: fromTypeOrm(db), table: 'dropped', migrate: true, sweep: 20 };
    await start({ queue: newQueue(), outbox });
    await db.query('drop table dropped');
    await until('it is logged', () => error.called);
    expect(error.args.join()).to.contain("The outbox's relay met an error");
  });
});
