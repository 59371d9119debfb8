import { checkOptions, MILLISECONDS } from '../core/support/check';
import { Application } from './application';
import { nestCore, putFirst, type Modules } from './nest';

/** What `EarshotModule.forRoot` takes. */
export interface EarshotModuleOptions {
  /** How long `app.close()` waits for background work, in milliseconds; 10,000 by default. */
  drainTimeout?: number | undefined;
}

/** What Nest knows as a `DynamicModule`. */
interface DynamicModule {
  module: typeof EarshotModule;
  imports: any[];
  providers: any[];
}

const configured = new WeakSet<Modules>();

// Nest destroys modules in the reverse order of their start. earshot must come first at both ends,
// so it has a module for each.
class EarshotStartModule {}

/**
 * Subscribes the application's providers that have `@ListensTo`, and drains when it closes.
 * @example @Module({ imports: [EarshotModule.forRoot()], providers: [CancelOrder, Mailer] })
 */
export class EarshotModule {
  /** The module to import, once, in the application's root module. */
  static forRoot(options: EarshotModuleOptions = {}): DynamicModule {
    checkOptions(options, { drainTimeout: MILLISECONDS });
    const { drainTimeout = 10_000 } = options;
    const application = {
      provide: Application,
      inject: [nestCore().ModulesContainer],
      useFactory: (modules: Modules) => createApplication(modules, drainTimeout),
    };
    const start = {
      module: EarshotStartModule,
      providers: [
        application,
        { provide: Symbol('start'), inject: [Application], useFactory: startHooks },
      ],
      exports: [Application],
    };
    return {
      module: EarshotModule,
      imports: [start],
      providers: [{ provide: Symbol('end'), inject: [Application], useFactory: endHooks }],
    };
  }
}

function createApplication(modules: Modules, drainTimeout: number): Application {
  if (configured.has(modules)) {
    throw new Error("Import EarshotModule.forRoot() only once, in the application's root module.");
  }
  configured.add(modules);
  putFirst(modules, EarshotStartModule, 'start');
  putFirst(modules, EarshotModule, 'end');
  return new Application(modules, drainTimeout);
}

function startHooks(application: Application): object {
  return { onModuleInit: () => application.start() };
}

function endHooks(application: Application): object {
  return {
    onModuleDestroy: () => application.drain(),
    // Nest closes its server only after it has destroyed the providers. Until then requests may
    // still broadcast, and their events must not be lost.
    async onApplicationShutdown(): Promise<void> {
      await application.drain();
      application.unsubscribe();
    },
  };
}
