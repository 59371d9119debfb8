import { captureStorages, readStorages } from '../context/for-nestjs';
import type { Storages } from '../core/util/async-context';
import type { Outbox } from '../outbox/for-nestjs';
import { Draining } from './draining';
import { checkOutboxIsUninjected, forwardingOutbox } from './injected-outbox';
import { Jobs } from './jobs';
import { addStartHooks, type Modules } from './nest';
import { checkModuleOptions, type EarshotModuleOptions } from './options';
import { Requests } from './requests';
import { Subscriptions } from './subscriptions';
import { Transactions } from './transactions';

/** A hybrid application that has taken messages for so long without `init()` is warned. */
const TIME_TO_INIT = 10_000;

/** earshot in one Nest application, from its start to its end. Nest may call each step twice. */
export class Application {
  /** What providers get as `Outbox`. It is there before the options and the listeners are. */
  readonly injectedOutbox: Outbox = forwardingOutbox(() => this.findOutbox());
  readonly transactions: Transactions;
  private readonly requests: Requests;
  private readonly subscriptions: Subscriptions;
  private readonly draining = new Draining();
  private options: EarshotModuleOptions | undefined;
  private storages: Storages = new Map();
  private jobs: Jobs | undefined;
  private starting: Promise<void> | undefined;
  private isInitialized = false;
  /** What `stop` must undo. */
  private undos: (() => void)[] = [];

  /** Call it while Nest is making the providers, so that all publishers are known as its own. */
  constructor(private readonly modules: Modules) {
    this.requests = new Requests(modules);
    this.subscriptions = new Subscriptions(modules, this.requests);
    this.transactions = new Transactions(modules, () => this.jobs?.outbox);
    this.requests.followMessages(() => this.subscriptions.needRequests);
    addStartHooks(modules, {
      beforeMicroserviceListens: () => this.startEarly(),
      onFailedStart: () => this.stop(),
    });
  }

  takeOptions(options: EarshotModuleOptions): void {
    checkModuleOptions(options);
    this.storages = readStorages('The option "context"', options.context ?? {});
    this.draining.timeout = options.drainTimeout ?? this.draining.timeout;
    this.options = options;
  }

  followHttpRequests(): void {
    if (this.subscriptions.needRequests) this.requests.followHttp();
  }

  async init(): Promise<void> {
    await this.start();
    this.isInitialized = true;
  }

  /** By now the application's own migrations have run. */
  async verify(): Promise<void> {
    await this.jobs?.verify(this.transactions.openers);
  }

  startWorker(): void {
    this.jobs?.startWorker();
  }

  /** Ends the jobs and the background work, while all providers are open. */
  async endWork(): Promise<void> {
    await this.jobs?.closeWorker(this.draining.timeout);
    await this.draining.wait();
  }

  async endRelay(): Promise<void> {
    await this.draining.wait();
    await this.jobs?.endRelay();
  }

  async endRequests(): Promise<void> {
    await this.transactions.untilEnded(this.draining.timeout);
    this.draining.resume();
    await this.draining.wait();
  }

  /** Sees the broadcasts so far to their listeners, or to the queue. */
  async settle(): Promise<void> {
    await this.draining.wait();
    await this.jobs?.relayLateRows(this.draining.timeout);
  }

  /** Leaves nothing subscribed or connected. */
  async stop(): Promise<void> {
    await this.settle();
    this.subscriptions.removeAll();
    for (const undo of this.undos.splice(0)) undo();
    this.draining.reset();
    this.starting = undefined;
    this.isInitialized = false;
    await this.jobs?.close();
  }

  private start(): Promise<void> {
    this.starting ??= this.subscribe().catch(async (error: unknown) => {
      await this.stop();
      throw error;
    });
    return this.starting;
  }

  private async subscribe(): Promise<void> {
    const options = this.options ?? refuseScopedOptions();
    if (options.outbox === undefined) checkOutboxIsUninjected(this.modules, this.injectedOutbox);
    this.transactions.start(options);
    if (this.jobs === undefined || this.jobs.isClosed) this.jobs = this.createJobs(options);
    if (this.storages.size > 0) this.undos.push(captureStorages(this.storages));
    await this.subscriptions.addAll(this.jobs);
    await this.jobs?.migrateEarly();
  }

  private createJobs(options: EarshotModuleOptions): Jobs | undefined {
    return options.queue && new Jobs(options, this.storages);
  }

  private findOutbox(): Outbox {
    if (this.options === undefined) {
      throw new Error(
        'The Outbox is used before EarshotModule has its options. Use it from onModuleInit on, ' +
          'and not in a constructor or a factory.',
      );
    }
    if (this.options.outbox === undefined) {
      throw new Error('There is no Outbox. Give EarshotModule the option "outbox".');
    }
    this.jobs ??= this.createJobs(this.options);
    return this.jobs!.outbox!;
  }

  /** In a hybrid application, a microservice takes messages before any hook is called. */
  private async startEarly(): Promise<void> {
    await this.start();
    if (this.options!.worker || this.options!.outbox) this.expectInit();
  }

  private expectInit(): void {
    const warnUnlessInitialized = (): void => {
      if (this.isInitialized) return;
      const problem = "The application hasn't verified its outbox, nor started its worker.";
      console.warn('%s', `[earshot] ${problem} Call app.init() or app.listen().`);
    };
    const timer = setTimeout(warnUnlessInitialized, TIME_TO_INIT).unref();
    this.undos.push(() => clearTimeout(timer));
  }
}

function refuseScopedOptions(): never {
  throw new Error(
    'Nest never called the factory of EarshotModule.forRootAsync. Let it inject only singletons, ' +
      'and nothing that is request-scoped.',
  );
}
