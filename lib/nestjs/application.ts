import { captureStorages, parseStorages } from '../context/for-nestjs';
import type { Storages } from '../core/util/async-context';
import type { Outbox } from '../outbox/for-nestjs';
import { Draining } from './draining';
import { checkOutboxIsNotInjected, createLazyOutbox } from './injected-outbox';
import { Jobs } from './jobs';
import { addStartHooks, type Modules } from './nest';
import { checkModuleOptions, type EarshotModuleOptions } from './options';
import { RequestScope } from './requests';
import { ListenerExplorer } from './subscriptions';
import { Transactions } from './transactions';

/**
 * How long a hybrid application may handle messages without `init()` before a warning is logged.
 */
const INIT_WARNING_DELAY_MS = 10_000;

/** Starts and stops earshot in one Nest application. Nest may call each step twice. */
export class Application {
  /** The `Outbox` that providers inject. It exists before the options and listeners are known. */
  readonly injectedOutbox: Outbox = createLazyOutbox(() => this.findOutbox());
  readonly transactions: Transactions;
  private readonly requestScope: RequestScope;
  private readonly explorer: ListenerExplorer;
  private readonly draining = new Draining();
  private options: EarshotModuleOptions | undefined;
  private storages: Storages = new Map();
  private jobs: Jobs | undefined;
  private starting: Promise<void> | undefined;
  private isInitialized = false;
  /** What `stop` must undo. */
  private cleanups: (() => void)[] = [];

  /**
   * Must run while Nest creates the providers, to see which publishers belong to this application.
   */
  constructor(private readonly modules: Modules) {
    this.requestScope = new RequestScope(modules);
    this.explorer = new ListenerExplorer(modules, this.requestScope);
    this.transactions = new Transactions(modules, () => this.jobs?.outbox);
    this.requestScope.trackMessages(() => this.explorer.hasRequestScopedListeners);
    addStartHooks(modules, {
      beforeMicroserviceListens: () => this.startForMicroservice(),
      onFailedStart: () => this.stop(),
    });
  }

  /**
   * Checks and stores the options, once the factory of `forRoot` or `forRootAsync` returns them.
   */
  setOptions(options: EarshotModuleOptions): void {
    checkModuleOptions(options);
    this.storages = parseStorages('The option "context"', options.context ?? {});
    this.draining.timeout = options.drainTimeout ?? this.draining.timeout;
    this.options = options;
  }

  trackHttpRequests(): void {
    if (this.explorer.hasRequestScopedListeners) this.requestScope.trackHttpRequests();
  }

  async init(): Promise<void> {
    await this.start();
    this.isInitialized = true;
  }

  /**
   * Checks the outbox. It runs after the other modules' `onModuleInit`, and so their migrations.
   */
  async verify(): Promise<void> {
    await this.jobs?.verify(this.transactions.openers);
  }

  startWorker(): void {
    this.jobs?.startWorker();
  }

  /** Ends the jobs and the background work, while all providers are open. */
  async stopWorker(): Promise<void> {
    await this.jobs?.closeWorker(this.draining.timeout);
    await this.draining.wait();
  }

  async endRelay(): Promise<void> {
    await this.draining.wait();
    await this.jobs?.endRelay();
  }

  async waitForRequests(): Promise<void> {
    await this.transactions.untilEnded(this.draining.timeout);
    this.draining.resume();
    await this.draining.wait();
  }

  /** Sees the broadcasts so far to their listeners, or to the queue. */
  async flushBroadcasts(): Promise<void> {
    await this.draining.wait();
    await this.jobs?.relayLateRows(this.draining.timeout);
  }

  /** Unsubscribes every listener and closes every connection. */
  async stop(): Promise<void> {
    await this.flushBroadcasts();
    this.explorer.unsubscribeAll();
    for (const cleanup of this.cleanups.splice(0)) cleanup();
    this.draining.reset();
    this.starting = undefined;
    this.isInitialized = false;
    await this.jobs?.close();
  }

  private start(): Promise<void> {
    this.starting ??= this.setUp().catch(async (error: unknown) => {
      await this.stop();
      throw error;
    });
    return this.starting;
  }

  private async setUp(): Promise<void> {
    const options = this.options ?? refuseScopedOptions();
    if (options.outbox === undefined) checkOutboxIsNotInjected(this.modules, this.injectedOutbox);
    this.transactions.start(options);
    if (this.jobs === undefined || this.jobs.isClosed) this.jobs = this.createJobs(options);
    if (this.storages.size > 0) this.cleanups.push(captureStorages(this.storages));
    await this.explorer.subscribeAll(this.jobs);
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
  private async startForMicroservice(): Promise<void> {
    await this.start();
    if (this.options!.worker || this.options!.outbox) this.warnIfNeverInitialized();
  }

  private warnIfNeverInitialized(): void {
    const warnUnlessInitialized = (): void => {
      if (this.isInitialized) return;
      const problem = "The application hasn't verified its outbox, nor started its worker.";
      console.warn('%s', `[earshot] ${problem} Call app.init() or app.listen().`);
    };
    const timer = setTimeout(warnUnlessInitialized, INIT_WARNING_DELAY_MS).unref();
    this.cleanups.push(() => clearTimeout(timer));
  }
}

function refuseScopedOptions(): never {
  throw new Error(
    'Nest never called the factory of EarshotModule.forRootAsync. Let it inject only singletons, ' +
      'and nothing that is request-scoped.',
  );
}
