import { isPublisher } from '../core/conventions/brands';
import { isClass, isObject } from '../core/util/values';
import { staticInstancesOf, watchInstances } from './internals';
import { nestCore, type Provider } from './nest';

// Tracks which Nest application provides each publisher. Listeners are subscribed to a class, so
// without this, two applications in one process would hear each other's providers.

/** The applications that provide each instance. A `useValue` instance may belong to several. */
const owners = new WeakMap<object, WeakSet<Ownership>>();

const started = new Set<Ownership>();
/** The applications that were created while none had started, and that haven't started since. */
const notYetStarted = new Set<Ownership>();

/**
 * Marks the publishers of one application. Its singletons are simply read when it starts. Providers
 * are patched, to see new instances, only where that isn't enough: if a publisher has another scope,
 * or if another application is listening before this one has started.
 */
export class Ownership {
  private readonly publishers: Provider[];

  /** It must be created while Nest creates the providers. */
  constructor(private readonly providers: Provider[]) {
    this.publishers = providers.filter(mayPublish);
    if (started.size > 0) this.watch(this.publishers);
    else notYetStarted.add(this);
  }

  /** Call it before the application's listeners are subscribed. */
  start(): void {
    notYetStarted.delete(this);
    for (const other of notYetStarted) other.watch(other.publishers);
    notYetStarted.clear();
    started.add(this);
    this.watch(this.publishers.filter((provider) => !isSingleton(provider)));
  }

  stop(): void {
    started.delete(this);
  }

  /** An application hears its own publishers, and those that no application provides. */
  mayHear(publisher: object): boolean {
    return owners.get(publisher)?.has(this) ?? true;
  }

  /** Marks the instances that exist now, and those that these providers get later. */
  private watch(providers: Provider[]): void {
    for (const instance of this.providers.flatMap(staticInstancesOf)) this.mark(instance);
    for (const provider of providers) watchInstances(provider, (instance) => this.mark(instance));
  }

  private mark(instance: unknown): void {
    if (!isObject(instance)) return;
    if (!owners.has(instance)) owners.set(instance, new WeakSet());
    owners.get(instance)!.add(this);
  }
}

/** Whether a provider's instances may be publishers. Those of an application's factory may be. */
function mayPublish({ metatype, host }: Provider): boolean {
  const isNestsOwn = host.providers.has(nestCore().REQUEST);
  return isClass(metatype) ? isPublisher(metatype.prototype) : !isNestsOwn;
}

function isSingleton(provider: Provider): boolean {
  return provider.isDependencyTreeStatic() && !provider.isTransient;
}
