import { nameOf } from '../core/util/describe';
import { isClass, type Class } from '../core/util/values';
import {
  isQueued,
  metadataOfClass,
  queuedNamesOf,
  takeUnprovidedClasses,
  type ListensToMetadata,
} from './decorators';
import { originalClassOf } from './internals';
import { logWarning } from './logger';
import { resolveInNewContext, type Provider } from './nest';
import type { QueuedListeners } from './queued-listeners';
import { dependsOnRequest, type RequestScope } from './request-scope';

/** An object to subscribe, with each `@ListensTo` that applies to it. */
export interface FoundListener {
  readonly listener: object;
  readonly metadata: ListensToMetadata[];
  /** Whether another process provides it, so that this one only queues its jobs. */
  readonly isRemote: boolean;
}

/** Finds the listeners of one Nest application. */
export class ListenerExplorer {
  constructor(
    private readonly providers: Provider[],
    private readonly requestScope: RequestScope,
  ) {}

  /** Whether any listener is request-scoped. It is known only after Nest has created the providers. */
  get hasRequestScopedListeners(): boolean {
    return this.listeningProviders().some((provider) => !provider.isDependencyTreeStatic());
  }

  /** Finds the providers with `@ListensTo`. If there is a queue, it adds those with `async: true`. */
  async findLocal(queued: QueuedListeners | undefined): Promise<FoundListener[]> {
    this.providers.forEach(checkQueuedIsAsync);
    const found = new Map<object, FoundListener>();
    for (const provider of this.listeningProviders()) {
      const listener = await this.resolveListener(provider);
      // A factory may provide another provider's instance again.
      if (found.has(listener)) continue;
      const listenerClass = decoratedClassOf(provider)!;
      const metadata = metadataOfClass(listenerClass);
      found.set(listener, { listener, metadata, isRemote: false });
      if (queued === undefined || !metadata.some(isQueued)) continue;
      if (dependsOnRequest(provider)) refuseRequestDependency(listenerClass);
      queued.addLocal(listenerClass, listener);
    }
    return [...found.values()];
  }

  /** Adds those classes of `remoteListeners` that this process doesn't provide. */
  findRemote(classes: readonly Class[], queued: QueuedListeners): FoundListener[] {
    const remoteClasses = [...new Set(classes)].filter((each) => !queued.isLocal(each));
    return remoteClasses.map((listenerClass) => {
      const metadata = metadataOfClass(listenerClass);
      if (!metadata.some(isQueued)) refuseUnqueuedRemote(listenerClass);
      return { listener: queued.addRemote(listenerClass), metadata, isRemote: true };
    });
  }

  /** Returns the object to subscribe for a provider: its instance, or a proxy if request-scoped. */
  private async resolveListener(provider: Provider): Promise<object> {
    if (!provider.isDependencyTreeStatic()) {
      const { metatype } = provider;
      const listenerClass = isClass(metatype) ? metatype : decoratedClassOf(provider)!;
      return this.requestScope.createListener(provider, listenerClass);
    }
    return provider.isTransient ? resolveInNewContext(provider) : (provider.instance as object);
  }

  private listeningProviders(): Provider[] {
    return this.providers.filter((provider) => decoratedClassOf(provider) !== undefined);
  }
}

/** Warns of each class with `@ListensTo` that has been loaded, but isn't among the listeners. */
export function warnOfUnprovidedClasses(listeners: FoundListener[]): void {
  const provided = listeners.flatMap(({ metadata }) => metadata);
  for (const listenerClass of takeUnprovidedClasses(provided)) {
    logWarning(
      `${nameOf(listenerClass)} has @ListensTo, but no module provides it, so it hears nothing. ` +
        "List the class in the providers of a module that isn't loaded lazily, or give it as a " +
        'factory\'s token. If another process provides it, list it in "remoteListeners".',
    );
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

/** Throws for a provider whose `@Queued` would do nothing. */
function checkQueuedIsAsync(provider: Provider): void {
  const listenerClass = decoratedClassOf(provider) ?? provider.metatype;
  if (queuedNamesOf(listenerClass) === undefined) return;
  if (metadataOfClass(listenerClass).some(isQueued)) return;
  throw new Error(
    `@Queued only names the jobs of ${nameOf(listenerClass as Class)}. To queue it, give it ` +
      '@ListensTo(publisher, { async: true }).',
  );
}

function refuseRequestDependency(listenerClass: Class): never {
  throw new Error(
    `${nameOf(listenerClass)} is queued, and depends on REQUEST, which no worker has. Carry what ` +
      'it needs with the option "context", or keep it in the process with ' +
      'async: new BackgroundBroadcaster().',
  );
}

function refuseUnqueuedRemote(listenerClass: Class): never {
  throw new Error(
    `${nameOf(listenerClass)} is in "remoteListeners", but only a job can reach another process. ` +
      'Give it @ListensTo(publisher, { async: true }).',
  );
}
