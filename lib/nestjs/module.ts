import { Outbox } from '../outbox/for-nestjs';
import { nestCore, setConstructorDependency, type Modules } from './internals/container';
import {
  Application,
  BeforeDatabaseModule,
  InnermostModule,
  orderLifecycleModules,
  OutermostModule,
} from './lifecycle';
import {
  checkAsyncOptions,
  checkModuleOptions,
  type EarshotModuleAsyncOptions,
  type EarshotModuleOptions,
} from './options';

/**
 * Mirrors Nest's `DynamicModule`. It is a type alias so that a user's `.d.ts` files can inline it.
 */
type DynamicModule = { module: typeof EarshotModule; imports: any[]; providers: any[] };

const configuredApplications = new WeakSet<Modules>();

/**
 * Subscribes the application's providers that have `@ListensTo`, and runs its queue, outbox and
 * worker. Import it once, in the root module.
 * @example @Module({ imports: [EarshotModule.forRoot()], providers: [CancelOrder, Mailer] })
 */
export class EarshotModule {
  /** Configures the module with options that are known at import time. */
  static forRoot(options: EarshotModuleOptions = {}): DynamicModule {
    checkModuleOptions(options);
    // Without the option, an application may be providing an Outbox of its own.
    return defineModule({ useFactory: () => options }, options.outbox !== undefined);
  }

  /**
   * Configures the module with options that a factory builds from other providers.
   * @example EarshotModule.forRootAsync({ inject: [Config], useFactory: (config) => ({ queue: config.queue }) })
   */
  static forRootAsync(options: EarshotModuleAsyncOptions): DynamicModule {
    checkAsyncOptions(options);
    return defineModule(options, true);
  }
}

// `Application` and `Outbox` don't depend on the options provider. So the options factory may
// inject any provider, even one that injects `Outbox`, without a circular dependency.
function defineModule(
  { imports = [], inject = [], useFactory }: EarshotModuleAsyncOptions,
  providesOutbox: boolean,
): DynamicModule {
  const application = {
    provide: Application,
    inject: [nestCore().ModulesContainer],
    useFactory: (modules: Modules) => createApplication(modules, inject),
  };
  const outbox = {
    provide: Outbox,
    inject: [Application],
    useFactory: ({ injectedOutbox }: Application) => injectedOutbox,
  };
  // Nest's error for a provider that it can't inject names this token, and the index in `inject`.
  const options = {
    provide: 'EarshotModule.forRootAsync',
    inject: [...inject, Application],
    async useFactory(...providers: unknown[]): Promise<void> {
      const earshot = providers.pop() as Application;
      earshot.setOptions(await useFactory(...providers));
    },
  };

  for (const each of [OutermostModule, BeforeDatabaseModule, InnermostModule]) {
    setConstructorDependency(each, Application);
  }
  const exported = providesOutbox ? [application, outbox] : [application];
  const outerModule = {
    module: OutermostModule,
    global: true,
    providers: exported,
    exports: exported,
  };
  const hookModules = [outerModule, BeforeDatabaseModule, InnermostModule];
  return { module: EarshotModule, imports: [...hookModules, ...imports], providers: [options] };
}

function createApplication(modules: Modules, injected: unknown[]): Application {
  if (configuredApplications.has(modules)) {
    throw new Error("Import EarshotModule only once, in the application's root module.");
  }
  configuredApplications.add(modules);
  orderLifecycleModules(modules, injected);
  return new Application(modules);
}
