import { randomUUID } from 'node:crypto';
import { QueueBroadcaster } from '../bullmq/for-nestjs';
import { Outbox } from '../outbox/for-nestjs';
import { Application } from './application';
import type { Injectables } from './injectables';
import { EarshotStartFirstModule, LIFECYCLE_MODULES, orderLifecycleModules } from './lifecycle';
import { nestCommon, nestCore, type Modules } from './nest';
import {
  checkAsyncOptions,
  checkModuleOptions,
  type EarshotModuleAsyncOptions,
  type EarshotModuleOptions,
} from './options';
import { EarshotWorkers } from './workers';

/**
 * Mirrors Nest's `DynamicModule`. It is a type alias so that a user's `.d.ts` files can inline it.
 */
type DynamicModule = { module: typeof EarshotModule; imports: any[]; providers: any[] };

const WORKERS = exportedProvider(EarshotWorkers, 'workers');
const QUEUE = exportedProvider(QueueBroadcaster, 'queue');
const OUTBOX = exportedProvider(Outbox, 'outbox');

const configuredApplications = new WeakSet<Modules>();

/**
 * Subscribes the application's providers that have `@ListensTo`, and runs its queue, outbox and
 * workers. Import it once, in the root module.
 *
 * For example: `@Module({ imports: [EarshotModule.forRoot()], providers: [Mailer] })`
 */
export class EarshotModule {
  /**
   * Returns the module to import once, in your root module. It subscribes the providers that have
   * `@ListensTo`, and runs the queue, the outbox and the workers that the options ask for.
   * @example EarshotModule.forRoot({ queue: { connection: 'redis://localhost' }, worker: true })
   */
  static forRoot(options: EarshotModuleOptions = {}): DynamicModule {
    checkModuleOptions(options);
    // Without these options, an application may be providing a queue or an outbox of its own.
    const exported = [WORKERS];
    if (options.queue !== undefined) exported.push(QUEUE);
    if (options.outbox !== undefined) exported.push(OUTBOX);
    return defineModule({ useFactory: () => options }, exported);
  }

  /**
   * Returns the module to import once, in your root module, with options that a factory builds from
   * other providers. It subscribes the providers that have `@ListensTo`, and runs the queue, the
   * outbox and the workers that the options ask for.
   * @example
   * EarshotModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [Config],
   *   useFactory: (config: Config) => ({ queue: { connection: config.redisUrl } }),
   * })
   */
  static forRootAsync(options: EarshotModuleAsyncOptions): DynamicModule {
    checkAsyncOptions(options);
    return defineModule(options, [WORKERS, QUEUE, OUTBOX]);
  }
}

function exportedProvider(token: unknown, key: keyof Injectables): object {
  const useFactory = ({ injectables }: Application): unknown => injectables[key];
  return { provide: token, inject: [Application], useFactory };
}

function defineModule(
  { imports = [], inject = [], useFactory }: EarshotModuleAsyncOptions,
  exported: object[],
): DynamicModule {
  const application = {
    provide: Application,
    inject: [nestCore().ModulesContainer],
    useFactory: (modules: Modules) => createApplication(modules, inject),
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

  LIFECYCLE_MODULES.forEach(nestCommon().Dependencies(Application));
  // Nest 10 takes modules that look alike for one, and would so ignore a second `forRoot`.
  const id = { provide: 'EarshotModule.id', useValue: randomUUID() };
  const providers = [application, id, ...exported];
  const globalModule = {
    module: EarshotStartFirstModule,
    global: true,
    providers,
    exports: providers,
  };
  const otherModules = LIFECYCLE_MODULES.filter((each) => each !== globalModule.module);
  return {
    module: EarshotModule,
    imports: [globalModule, ...otherModules, ...imports],
    providers: [options],
  };
}

function createApplication(modules: Modules, injected: unknown[]): Application {
  if (configuredApplications.has(modules)) {
    throw new Error("Import EarshotModule only once, in the application's root module.");
  }
  configuredApplications.add(modules);
  orderLifecycleModules(modules, injected);
  const globalModule = [...modules.values()].find(({ providers }) => providers.has(Application))!;
  return new Application(modules, globalModule);
}
