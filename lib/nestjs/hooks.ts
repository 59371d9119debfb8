import type { Application } from './application';
import { placeInnermost, placeOutermost, placeWithin, type Modules } from './nest';

// Nest starts modules in one order, and closes them in the reverse. It goes through all of them for
// each hook. earshot has work at three places in that order, so it has a module for each.

/** Starts before all other modules, and closes after them. */
export class OuterHooks {
  constructor(private readonly application: Application) {}

  /** Called for an HTTP application, before Nest adds its middleware and routes. */
  configure(): void {
    this.application.followHttpRequests();
  }

  onModuleInit(): Promise<void> {
    return this.application.init();
  }

  onApplicationShutdown(): Promise<void> {
    return this.application.stop();
  }
}

/** Closes just before the modules that the options inject from, such as the database's. */
export class DatabaseHooks {
  constructor(private readonly application: Application) {}

  onModuleDestroy(): Promise<void> {
    return this.application.endRelay();
  }

  onApplicationShutdown(): Promise<void> {
    return this.application.settle();
  }
}

/** Starts after all other modules, and closes before them. */
export class InnerHooks {
  constructor(private readonly application: Application) {}

  onModuleInit(): Promise<void> {
    return this.application.verify();
  }

  onApplicationBootstrap(): void {
    this.application.startWorker();
  }

  onModuleDestroy(): Promise<void> {
    return this.application.endWork();
  }

  /** Nest has closed its servers only now. Until then, requests may have broadcast. */
  onApplicationShutdown(): Promise<void> {
    return this.application.endRequests();
  }
}

/** `injected` are the tokens that the options' factory takes. */
export function placeHooks(modules: Modules, injected: unknown[]): void {
  placeWithin(modules, DatabaseHooks, injected);
  placeOutermost(modules, OuterHooks);
  placeInnermost(modules, InnerHooks);
}
