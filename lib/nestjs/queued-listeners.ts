import { ListenerRegistry } from '../bullmq/for-nestjs';
import { describe, nameOf } from '../core/util/describe';
import { prototypeChain, sourceOf, type Class } from '../core/util/values';
import { jobNamesOf } from './decorators';
import { createProxy, methodNamesOf } from './proxies';

/** An application's queued listeners, by their job names, which must be unique. */
export class QueuedListeners {
  /** The listeners whose jobs this process queues. */
  readonly all = new ListenerRegistry();
  /** The listeners that this process provides, and whose jobs it can therefore run. */
  readonly local = new ListenerRegistry();
  private readonly classesByName = new Map<string, Class>();

  /** Adds a listener that one of the application's modules provides. */
  addLocal(listenerClass: Class, listener: object): void {
    this.add(listenerClass, listener);
    for (const name of jobNamesOf(listenerClass)) this.local.register(name, listener);
  }

  /** Adds a class that another process provides, and returns the object to subscribe for it. */
  addRemote(listenerClass: Class): object {
    const names = [...methodNamesOf(listenerClass), ...arrowFunctionNamesOf(listenerClass)];
    if (names.length === 0) refuseWithoutMethods(listenerClass);
    const listener = createProxy(listenerClass, names, () => refuseCall(listenerClass));
    this.add(listenerClass, listener);
    return listener;
  }

  /** Whether this process provides the class, or a subclass that takes its jobs. */
  isLocal(listenerClass: Class): boolean {
    const [name] = jobNamesOf(listenerClass);
    const registered = this.classesByName.get(name);
    return registered !== undefined && prototypeChain(registered).includes(listenerClass);
  }

  private add(listenerClass: Class, listener: object): void {
    for (const name of jobNamesOf(listenerClass)) {
      this.checkNameIsUnused(name, listenerClass);
      this.classesByName.set(name, listenerClass);
      this.all.register(name, listener);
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

/** Matches `name = (`, `name = async` and `name = parameter =>`. */
const ARROW_FUNCTION_FIELD = /([\w$]+)\s*=\s*(?:\(|async\b|[\w$]+\s*=>)/g;

/**
 * Finds the fields that hold arrow functions. Only an instance has them, and a remote class is never
 * constructed, so its source is read. A wrong match queues a job that fails as an unknown method.
 */
function arrowFunctionNamesOf(listenerClass: Class): string[] {
  const source = prototypeChain(listenerClass).map(sourceOf).join('\n');
  return [...source.matchAll(ARROW_FUNCTION_FIELD)].map(([, name]) => name);
}

function refuseWithoutMethods(listenerClass: Class): never {
  throw new Error(
    `${nameOf(listenerClass)} is in "remoteListeners", but has no methods, so no job would be ` +
      'queued for it. Write a method for each event, and not a field.',
  );
}

function refuseCall(listenerClass: Class): never {
  throw new Error(
    `${nameOf(listenerClass)} is in "remoteListeners", so this process can only queue its jobs. ` +
      "To call it here, list it in a module's providers.",
  );
}
