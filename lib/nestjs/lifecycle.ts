import { isObject } from '../core/util/values';
import type { Application } from './application';
import { closeBefore, setCloseOrder, setStartOrder } from './internals';
import type { Modules } from './nest';

// For each lifecycle hook, Nest calls one module after another. earshot has work before, between
// and after the application's modules, so it has a small module for each of those places.

/** Starts before all other modules. */
export class EarshotStartFirstModule {
  constructor(private readonly application: Application) {}

  /** Called for an HTTP application, before Nest adds its middleware and routes. */
  configure(): void {
    this.application.trackHttpRequests();
  }

  onModuleInit(): Promise<void> {
    return this.application.init();
  }
}

/** Starts after all other modules. */
class EarshotStartLastModule {
  constructor(private readonly application: Application) {}

  onModuleInit(): Promise<void> {
    return this.application.verify();
  }

  onApplicationBootstrap(): void {
    this.application.runWorkers();
  }
}

/** Closes before all other modules. */
class EarshotCloseFirstModule {
  constructor(private readonly application: Application) {}

  onModuleDestroy(): Promise<void> {
    return this.application.shutdown.stopWorkers();
  }

  /** Nest closes its servers just before this hook, so requests may have broadcast until now. */
  onApplicationShutdown(): Promise<void> {
    return this.application.shutdown.waitForRequests();
  }
}

/** Closes just before the modules that the options inject from, such as the database's. */
class EarshotCloseRelayModule {
  constructor(private readonly application: Application) {}

  onModuleDestroy(): Promise<void> {
    return this.application.shutdown.stopRelay();
  }

  onApplicationShutdown(): Promise<void> {
    return this.application.shutdown.flushBroadcasts();
  }
}

/** Closes after all other modules. */
class EarshotCloseLastModule {
  constructor(private readonly application: Application) {}

  onApplicationShutdown(): Promise<void> {
    return this.application.stop();
  }
}

/** Each of these modules injects the `Application`. */
export const LIFECYCLE_MODULES = [
  EarshotStartFirstModule,
  EarshotStartLastModule,
  EarshotCloseFirstModule,
  EarshotCloseRelayModule,
  EarshotCloseLastModule,
];

/** Puts each module in its place. `injected` is what the options factory injects. */
export function orderLifecycleModules(modules: Modules, injected: unknown[]): void {
  const tokens = injected.map((each) => (isObject(each) && 'token' in each ? each.token : each));
  const injectedModules = [...modules.values()].filter(({ providers }) =>
    tokens.some((token) => providers.has(token)),
  );
  // This reads the other modules' places, so it must come before the changes below.
  closeBefore(modules, EarshotCloseRelayModule, injectedModules);
  setStartOrder(modules, EarshotStartFirstModule, 'first');
  setStartOrder(modules, EarshotStartLastModule, 'last');
  setCloseOrder(modules, EarshotCloseFirstModule, 'first');
  setCloseOrder(modules, EarshotCloseLastModule, 'last');
}
