import type { Application } from './application';
import { placeInnermost, placeOutermost, placeBeforeProvidersOf, type Modules } from './nest';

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
    return this.application.endRelay();
  }

  onApplicationShutdown(): Promise<void> {
    return this.application.flushBroadcasts();
  }
}

/** Starts after all other modules, and closes before them. */
export class InnermostModule {
  constructor(private readonly application: Application) {}

  onModuleInit(): Promise<void> {
    return this.application.verify();
  }

  onApplicationBootstrap(): void {
    this.application.startWorker();
  }

  onModuleDestroy(): Promise<void> {
    return this.application.stopWorker();
  }

  /** Nest closes its servers just before this hook, so requests may have broadcast until now. */
  onApplicationShutdown(): Promise<void> {
    return this.application.waitForRequests();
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
