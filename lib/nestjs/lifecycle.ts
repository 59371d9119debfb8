import { captureStorages, parseStorages } from '../context/for-nestjs';
import type { Storages } from '../core/util/async-context';
import type { Outbox } from '../outbox/for-nestjs';
import { ListenerExplorer } from './explorer';
import { checkOutboxIsNotInjected, createLazyOutbox } from './injected-outbox';
import type { Modules } from './internals/container';
import {
  addStartHooks,
  placeBeforeProvidersOf,
  placeInnermost,
  placeOutermost,
} from './internals/startup';
import { Jobs } from './jobs';
import { checkModuleOptions, type EarshotModuleOptions } from './options';
import { RequestScope } from './request-scope';
import { GracefulShutdown } from './shutdown';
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
  readonly shutdown: GracefulShutdown;
  private readonly requestScope: RequestScope;
  private readonly explorer: ListenerExplorer;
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
    this.shutdown = new GracefulShutdown(this.transactions, () => this.jobs);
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
    this.shutdown.timeoutMs = options.drainTimeout ?? this.shutdown.timeoutMs;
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

  startWorkers(): void {
    this.jobs?.startWorkers(this.shutdown.timeoutMs);
  }

  /** Unsubscribes every listener and closes every connection. */
  async stop(): Promise<void> {
    await this.shutdown.flushBroadcasts();
    this.explorer.unsubscribeAll();
    for (const cleanup of this.cleanups.splice(0)) cleanup();
    this.shutdown.reset();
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

// For each lifecycle hook, Nest calls all modules in one order at start-up, and in the reverse
// order at shutdown. earshot has work at three positions in that order, so it has three modules.

/** Starts before all other modules, and closes after them. */
export class OutermostModule {
  constructor(private readonly application: Application) {}

  /** Called for an HTTP application, before Nest adds its middleware and routes. */
  configure(): void {
    this.application.trackHttpRequests();
  }

  onModuleInit(): Promise<void> {
    return this.application.init();
  }

  onApplicationShutdown(): Promise<void> {
    return this.application.stop();
  }
}

/** Closes just before the modules that the options inject from, such as the database's. */
export class BeforeDatabaseModule {
  constructor(private readonly application: Application) {}

  onModuleDestroy(): Promise<void> {
    return this.application.shutdown.stopRelay();
  }

  onApplicationShutdown(): Promise<void> {
    return this.application.shutdown.flushBroadcasts();
  }
}

/** Starts after all other modules, and closes before them. */
export class InnermostModule {
  constructor(private readonly application: Application) {}

  onModuleInit(): Promise<void> {
    return this.application.verify();
  }

  onApplicationBootstrap(): void {
    this.application.startWorkers();
  }

  onModuleDestroy(): Promise<void> {
    return this.application.shutdown.stopWorker();
  }

  /** Nest closes its servers just before this hook, so requests may have broadcast until now. */
  onApplicationShutdown(): Promise<void> {
    return this.application.shutdown.waitForRequests();
  }
}

/**
 * Sets the order of the three modules. `injected` are the tokens that the options factory takes.
 */
export function orderLifecycleModules(modules: Modules, injected: unknown[]): void {
  placeBeforeProvidersOf(modules, BeforeDatabaseModule, injected);
  placeOutermost(modules, OutermostModule);
  placeInnermost(modules, InnermostModule);
}
