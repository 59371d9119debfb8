import { captureStorages, parseStorages } from '../context/for-nestjs';
import type { Storages } from '../core/util/async-context';
import { ListenerExplorer, warnOfUnprovidedClasses } from './explorer';
import { Injectables } from './injectables';
import { addStartHooks, type Microservice } from './internals';
import { Jobs } from './jobs';
import { logWarning } from './logger';
import { providersOf, type Module, type Modules } from './nest';
import { checkModuleOptions, type EarshotModuleOptions } from './options';
import { Ownership } from './ownership';
import { RequestScope } from './request-scope';
import { trackHttpRequests, trackMessages } from './requests';
import { GracefulShutdown } from './shutdown';
import { Subscriptions } from './subscriptions';
import { Transactions } from './transactions';

/** How long a hybrid application may handle messages without `init()` before a warning is logged. */
const INIT_WARNING_DELAY_MS = 10_000;

/** Starts and stops earshot in one Nest application. Nest may call each step twice. */
export class Application {
  readonly injectables: Injectables;
  readonly transactions: Transactions;
  readonly shutdown: GracefulShutdown;
  private readonly ownership: Ownership;
  private readonly requestScope: RequestScope;
  private readonly explorer: ListenerExplorer;
  private readonly subscriptions: Subscriptions;
  private options: EarshotModuleOptions | undefined;
  private storages: Storages = new Map();
  private stopCapturingStorages: (() => void) | undefined;
  private jobs: Jobs | undefined;
  private starting: Promise<void> | undefined;
  private isInitialized = false;
  private initWarningTimer: NodeJS.Timeout | undefined;

  /** It must be created while Nest creates the providers. */
  constructor(
    private readonly modules: Modules,
    exportingModule: Module,
  ) {
    const providers = providersOf(modules);
    this.injectables = new Injectables(modules, exportingModule, (subject) =>
      this.findJobs(subject),
    );
    this.transactions = new Transactions(modules, () => this.jobs?.outbox);
    this.shutdown = new GracefulShutdown(this.transactions, () => this.jobs);
    this.ownership = new Ownership(providers);
    this.requestScope = new RequestScope(modules);
    this.explorer = new ListenerExplorer(providers, this.requestScope);
    this.subscriptions = new Subscriptions(this.ownership);
    addStartHooks(modules, {
      onFailedStart: () => this.stop(),
      onMicroservice: (microservice) => this.trackMessages(microservice),
      beforeMicroserviceListens: () => this.startForMicroservice(),
    });
  }

  /** Checks and stores the options, once the factory of `forRoot` or `forRootAsync` returns them. */
  setOptions(options: EarshotModuleOptions): void {
    checkModuleOptions(options);
    this.storages = parseStorages('The option "context"', options.context ?? {});
    this.shutdown.timeoutMs = options.drainTimeout ?? this.shutdown.timeoutMs;
    this.options = options;
  }

  /** Runs before Nest adds the routes of an HTTP application. */
  trackHttpRequests(): void {
    if (this.explorer.hasRequestScopedListeners) trackHttpRequests(this.modules, this.requestScope);
  }

  /** Runs before the other modules' `onModuleInit`. */
  async init(): Promise<void> {
    await this.start();
    this.jobs?.workers.create(this.shutdown.timeoutMs);
    this.isInitialized = true;
  }

  /** Runs after the other modules' `onModuleInit`, which may migrate or call `configure`. */
  async verify(): Promise<void> {
    this.subscriptions.checkBroadcasterNames();
    this.subscriptions.stopWaitingForBroadcasters();
    await this.jobs?.verify(this.transactions.openers);
  }

  /** Runs after the other modules' `onApplicationBootstrap`. */
  runWorkers(): void {
    this.jobs?.workers.run();
  }

  /** Unsubscribes every listener and closes every connection. */
  async stop(): Promise<void> {
    this.subscriptions.stopWaitingForBroadcasters();
    await this.shutdown.flushBroadcasts();
    this.subscriptions.removeAll();
    this.ownership.stop();
    this.stopCapturingStorages?.();
    this.stopCapturingStorages = undefined;
    clearTimeout(this.initWarningTimer);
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
    this.injectables.checkInjections(options);
    this.transactions.start(options);
    if (this.jobs === undefined || this.jobs.isClosed) this.jobs = this.createJobs(options);
    if (this.storages.size > 0) this.stopCapturingStorages = captureStorages(this.storages);
    await this.subscribeListeners(options);
    await this.jobs?.migrateEarly();
  }

  private async subscribeListeners({
    remoteListeners = [],
    onError,
  }: EarshotModuleOptions): Promise<void> {
    const { jobs, explorer } = this;
    this.ownership.start();
    const local = await explorer.findLocal(jobs?.listeners);
    const remote = jobs ? explorer.findRemote(remoteListeners, jobs.listeners) : [];
    const listeners = [...local, ...remote];
    warnOfUnprovidedClasses(listeners);
    jobs?.checkListeners();
    for (const listener of listeners) this.subscriptions.add(listener, { queue: jobs, onError });
  }

  private createJobs(options: EarshotModuleOptions): Jobs | undefined {
    return options.queue && new Jobs(options, this.storages);
  }

  /** Returns the queue, outbox and workers for a provider, which may ask before the start. */
  private findJobs(subject: string): Jobs | undefined {
    if (this.options === undefined) {
      throw new Error(
        `The ${subject} is used before EarshotModule has its options. Use it from ` +
          'onModuleInit on, and not in a constructor or a factory.',
      );
    }
    this.jobs ??= this.createJobs(this.options);
    return this.jobs;
  }

  private trackMessages(microservice: Microservice): void {
    if (!this.explorer.hasRequestScopedListeners) return;
    trackMessages(this.modules, this.requestScope, microservice);
  }

  /** In a hybrid application, a microservice takes messages before any hook is called. */
  private async startForMicroservice(): Promise<void> {
    await this.start();
    clearTimeout(this.initWarningTimer);
    const warn = (): void => this.warnUnlessInitialized();
    this.initWarningTimer = setTimeout(warn, INIT_WARNING_DELAY_MS).unref();
  }

  private warnUnlessInitialized(): void {
    if (this.isInitialized) return;
    this.subscriptions.stopWaitingForBroadcasters();
    if (!this.options!.worker && !this.options!.outbox) return;
    const problem = "The application hasn't verified its outbox, nor started its worker.";
    logWarning(`${problem} Call app.init() or app.listen().`);
  }
}

function refuseScopedOptions(): never {
  throw new Error(
    'Nest never called the factory of EarshotModule.forRootAsync. Let it inject only singletons, ' +
      'and nothing that is request-scoped.',
  );
}
