import { check, rule } from '../core/util/checks';
import { isFunction } from '../core/util/values';
import { Application } from './application';
import type { AdapterOptions } from './transactions';

/** The part of a `@nestjs-cls/transactional` adapter that earshot uses. */
interface Adapter {
  optionsFactory(connection: any, extraProviders: any[]): AdapterOptions;
  extraProviderTokens?: any[];
}

const ADAPTER = rule('an adapter of @nestjs-cls/transactional', (value) =>
  isFunction(value?.optionsFactory),
);

const LIFECYCLE_HOOKS = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

const wrappers = new WeakSet<Adapter>();

/**
 * Wraps an adapter of `@nestjs-cls/transactional`. Listeners then hear the broadcasts of a
 * transaction only after it has committed, and the outbox stores its jobs in that transaction.
 * @example new ClsPluginTransactional({ imports: [DatabaseModule], adapter: withEarshot(adapter) })
 */
export function withEarshot<A extends Adapter>(adapter: A): A {
  check('The argument of withEarshot', adapter, ADAPTER);
  if (wrappers.has(adapter)) return adapter;

  const overrides: Adapter = {
    extraProviderTokens: [
      { token: Application, optional: true },
      ...(adapter.extraProviderTokens ?? []),
    ],
    optionsFactory(connection, providers = refuseOldPlugin()) {
      const [application = refuseWithoutModule(), ...extraProviders] = providers;
      const options = adapter.optionsFactory(connection, extraProviders);
      return (application as Application).transactions.wrap(options);
    },
  };
  // An assignment would fail where it hides a property of a frozen adapter.
  const properties = Object.getOwnPropertyDescriptors({ ...boundHooksOf(adapter), ...overrides });
  const wrapper = Object.create(adapter, properties);
  wrappers.add(wrapper);
  return wrapper;
}

/**
 * Binds the lifecycle hooks to the adapter, because the wrapper lacks the adapter's private fields.
 */
function boundHooksOf(adapter: Adapter): object {
  const bind = (hook: string): unknown => Reflect.get(adapter, hook)?.bind(adapter);
  return Object.fromEntries(LIFECYCLE_HOOKS.map((hook) => [hook, bind(hook)]));
}

function refuseOldPlugin(): never {
  throw new Error('withEarshot needs @nestjs-cls/transactional 3.2 or later.');
}

function refuseWithoutModule(): never {
  throw new Error("withEarshot needs EarshotModule. Import it in the application's root module.");
}
