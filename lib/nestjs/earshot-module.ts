import { Outbox } from '../outbox/for-nestjs';
import { Application } from './application';
import { DatabaseHooks, InnerHooks, OuterHooks, placeHooks } from './hooks';
import { injectInto, nestCore, type Modules } from './nest';
import {
  checkAsyncOptions,
  checkModuleOptions,
  type EarshotModuleAsyncOptions,
  type EarshotModuleOptions,
} from './options';

/** Nest's type of that name. Unlike an interface, a user's declarations can spell it out. */
type DynamicModule = { module: typeof EarshotModule; imports: any[]; providers: any[] };

const configured = new WeakSet<Modules>();

/**
 * Subscribes the application's providers that have `@ListensTo`, and runs its queue, outbox and
 * worker. Import it once, in the root module.
 * @example @Module({ imports: [EarshotModule.forRoot()], providers: [CancelOrder, Mailer] })
 */
export class EarshotModule {
  /** The module, with options that are at hand. */
  static forRoot(options: EarshotModuleOptions = {}): DynamicModule {
    checkModuleOptions(options);
    // Without the option, an application may be providing an Outbox of its own.
    return defineModule({ useFactory: () => options }, options.outbox !== undefined);
  }

  /**
   * The module, with options that a factory makes from other providers.
   * @example EarshotModule.forRootAsync({ inject: [Config], useFactory: (config) => ({ queue: config.queue }) })
   */
  static forRootAsync(options: EarshotModuleAsyncOptions): DynamicModule {
    checkAsyncOptions(options);
    return defineModule(options, true);
  }
}

// Neither provider that others inject depends on the options, so the options may depend on anything.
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
      const own = providers.pop() as Application;
      own.takeOptions(await useFactory(...providers));
    },
  };

  for (const each of [OuterHooks, DatabaseHooks, InnerHooks]) injectInto(each, Application);
  const exported = providesOutbox ? [application, outbox] : [application];
  const outer = { module: OuterHooks, global: true, providers: exported, exports: exported };
  const hooks = [outer, DatabaseHooks, InnerHooks];
  return { module: EarshotModule, imports: [...hooks, ...imports], providers: [options] };
}

function createApplication(modules: Modules, injected: unknown[]): Application {
  if (configured.has(modules)) {
    throw new Error("Import EarshotModule only once, in the application's root module.");
  }
  configured.add(modules);
  placeHooks(modules, injected);
  return new Application(modules);
}
