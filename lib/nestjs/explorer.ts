import type { ListenerRegistry } from '../bullmq/for-nestjs';
import { isPublisher } from '../core/conventions/brands';
import { core } from '../core/operations';
import type { SubscribeOptions } from '../core/types/options';
import { describe, nameOf } from '../core/util/describe';
import { isClass, type Class } from '../core/util/values';
import {
  jobNamesOf,
  metadataOfClass,
  queuedNamesOf,
  takeUnprovidedClasses,
  type ListensToMetadata,
} from './decorators';
import {
  dependsOnRequest,
  originalClassOf,
  providersOf,
  resolveInNewContext,
  staticInstancesOf,
  watchInstances,
  type Modules,
  type Provider,
} from './internals/container';
import type { Jobs } from './jobs';
import { addOwner, isVisibleTo } from './ownership';
import { createScopedProxy, type RequestScope } from './request-scope';

/** Finds the providers with `@ListensTo` in one Nest application, and subscribes them. */
export class ListenerExplorer {
  private readonly providers: Provider[];
  private subscriptions: { remove(): void }[] = [];
  /**
   * A symbol for each `id` option, so that two applications don't replace each other's
   * subscriptions.
   */
  private readonly applicationIds = new Map<unknown, symbol>();

  constructor(
    modules: Modules,
    private readonly requestScope: RequestScope,
  ) {
    this.providers = providersOf(modules);
    for (const provider of this.providers.filter(mayPublish)) {
      watchInstances(provider, (instance) => addOwner(instance, this));
    }
    this.markOwnInstances();
  }

  /**
   * Whether any listener is request-scoped. It is known only after Nest has created the providers.
   */
  get hasRequestScopedListeners(): boolean {
    return this.listeningProviders().some((provider) => !provider.isDependencyTreeStatic());
  }

  /** Subscribes the listeners. If there is a queue, those with `async: true` go through `jobs`. */
  async subscribeAll(jobs: Jobs | undefined): Promise<void> {
    this.markOwnInstances();
    warnOfUnprovidedClasses(this.providers.flatMap(metadataOfProvider));
    this.providers.forEach(checkQueuedIsAsync);
    const queuedListeners = jobs && new QueuedListeners(jobs.registry);
    const subscribed = new Set<object>();
    for (const provider of this.listeningProviders()) {
      const listener = await resolveListener(provider, this.requestScope);
      // A factory may provide another provider's instance again.
      if (subscribed.has(listener)) continue;
      subscribed.add(listener);
      const allMetadata = metadataOfProvider(provider);
      if (allMetadata.some(isQueued)) queuedListeners?.register(provider, listener);
      for (const metadata of allMetadata) this.subscribe(listener, metadata, jobs);
    }
  }

  unsubscribeAll(): void {
    for (const subscription of this.subscriptions) subscription.remove();
    this.subscriptions = [];
  }

  private listeningProviders(): Provider[] {
    return this.providers.filter((provider) => decoratedClassOf(provider) !== undefined);
  }

  private markOwnInstances(): void {
    for (const instance of this.providers.flatMap(staticInstancesOf)) addOwner(instance, this);
  }

  private subscribe(listener: object, metadata: ListensToMetadata, jobs: Jobs | undefined): void {
    const { listenerClass, publishers } = metadata;
    const acceptsPublisher = (publisher: object): boolean => isVisibleTo(this, publisher);
    try {
      let options = this.withApplicationId(metadata.options);
      if (jobs && isQueued(metadata)) options = withQueueBroadcaster(options!, jobs);
      this.subscriptions.push(
        core.subscribeToInstances(publishers, acceptsPublisher, listener, options),
      );
    } catch (cause) {
      const reason = (cause as Error).message;
      throw new TypeError(`@ListensTo on ${nameOf(listenerClass)}: ${reason}`, { cause });
    }
  }

  private withApplicationId(options: SubscribeOptions | undefined): SubscribeOptions | undefined {
    if (options?.id === undefined) return options;
    if (!this.applicationIds.has(options.id)) {
      this.applicationIds.set(options.id, Symbol(String(options.id)));
    }
    return { ...options, id: this.applicationIds.get(options.id) };
  }
}

/** Whether a provider's instances may be publishers. Those of a factory may be anything. */
function mayPublish({ metatype }: Provider): boolean {
  return !isClass(metatype) || isPublisher(metatype.prototype);
}

function withQueueBroadcaster(options: SubscribeOptions, jobs: Jobs): SubscribeOptions {
  // If the user set both `async` and `broadcaster`, keep both, so that `subscribe` reports it.
  if (options.async) return { ...options, async: jobs };
  return { ...options, async: jobs, broadcaster: undefined };
}

function warnOfUnprovidedClasses(provided: ListensToMetadata[]): void {
  for (const listenerClass of takeUnprovidedClasses(provided)) {
    const advice = "List the class in a module's providers, or give it as a factory's token.";
    const problem = `${nameOf(listenerClass)} has @ListensTo, but no module provides it`;
    console.warn('%s', `[earshot] ${problem}, so it hears nothing. ${advice}`);
  }
}

/**
 * Finds the class whose `@ListensTo` applies to a provider. A provider that a test has overridden
 * keeps the decorators of the original class.
 */
function decoratedClassOf(provider: Provider): Class | undefined {
  const { instance, metatype, token } = provider;
  const classOfInstance = (instance as object | undefined)?.constructor;
  const classes = [metatype, classOfInstance, token, originalClassOf(provider)];
  return classes.find((each) => metadataOfClass(each).length > 0) as Class | undefined;
}

/** Returns the metadata of each `@ListensTo` that applies to a provider. */
function metadataOfProvider(provider: Provider): ListensToMetadata[] {
  return metadataOfClass(decoratedClassOf(provider));
}

/** Returns the object to subscribe for a provider: its instance, or a proxy if request-scoped. */
async function resolveListener(provider: Provider, requestScope: RequestScope): Promise<object> {
  if (!provider.isDependencyTreeStatic()) {
    const listenerClass = isClass(provider.metatype)
      ? provider.metatype
      : decoratedClassOf(provider)!;
    return createScopedProxy(provider, listenerClass, requestScope);
  }
  return provider.isTransient ? resolveInNewContext(provider) : (provider.instance as object);
}

/**
 * Whether a `@ListensTo` has `async: true`, or names the `'async'` broadcaster, which is the same.
 */
function isQueued({ options }: ListensToMetadata): boolean {
  return options?.async === true || (options?.async || options?.broadcaster) === 'async';
}

/** Throws for a provider whose `@Queued` would do nothing. */
function checkQueuedIsAsync(provider: Provider): void {
  const listenerClass = decoratedClassOf(provider) ?? provider.metatype;
  if (queuedNamesOf(listenerClass) === undefined) return;
  if (metadataOfProvider(provider).some(isQueued)) return;
  throw new Error(
    `@Queued only names the jobs of ${nameOf(listenerClass as Class)}. To queue it, give it ` +
      '@ListensTo(publisher, { async: true }).',
  );
}

/** Registers an application's queued listeners under their job names, which must be unique. */
class QueuedListeners {
  private readonly classesByName = new Map<string, Class>();

  constructor(private readonly registry: ListenerRegistry) {}

  register(provider: Provider, listener: object): void {
    const listenerClass = decoratedClassOf(provider)!;
    if (dependsOnRequest(provider)) refuseRequestDependency(listenerClass);
    for (const name of jobNamesOf(listenerClass)) {
      this.checkNameIsUnused(name, listenerClass);
      this.classesByName.set(name, listenerClass);
      this.registry.register(name, listener);
    }
  }

  private checkNameIsUnused(name: string, listenerClass: Class): void {
    if (name === '') {
      throw new Error("A queued listener's class has no name. Give it @Queued(name).");
    }
    const other = this.classesByName.get(name);
    if (other === undefined) return;
    const advice =
      other === listenerClass
        ? `${nameOf(other)} is provided twice. List it in one module, and import that where needed.`
        : `Give ${nameOf(other)} or ${nameOf(listenerClass)} another with @Queued(name).`;
    throw new Error(`Two queued listeners have the name ${describe(name)}. ${advice}`);
  }
}

function refuseRequestDependency(listenerClass: Class): never {
  throw new Error(
    `${nameOf(listenerClass)} is queued, and depends on REQUEST, which no worker has. Carry what ` +
      'it needs with the option "context", or keep it in the process with ' +
      'async: new BackgroundBroadcaster().',
  );
}
