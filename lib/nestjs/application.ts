import { isPublisher } from '../core/conventions/is-publisher';
import { core } from '../core/operations';
import { nameOf } from '../core/support/describe';
import { isClass } from '../core/support/values';
import type { SubscribeOptions } from '../core/types/options';
import { takeUnprovided, type Declaration } from './declarations';
import { declarationsFor, listenerFor } from './listeners';
import {
  providersOf,
  staticInstancesOf,
  watchInstances,
  type Modules,
  type Provider,
} from './nest';
import { isHeardIn, noteOwner } from './owners';

/** The subscriptions of one Nest application. */
export class Application {
  private readonly providers: Provider[];
  private subscriptions: { remove(): void }[] = [];
  /** An id holds within one application, so that another's subscription doesn't replace ours. */
  private readonly ids = new Map<unknown, symbol>();
  private hasGivenUpDraining = false;

  /** Call it while Nest is making the providers, so that all publishers are known as its own. */
  constructor(
    modules: Modules,
    private readonly drainTimeout: number,
  ) {
    this.providers = providersOf(modules);
    for (const provider of this.providers.filter(mayPublish)) {
      watchInstances(provider, (instance) => noteOwner(instance, this));
    }
    this.claimInstances();
  }

  /** Subscribes all its listeners, or after a mistake none. */
  async start(): Promise<void> {
    this.claimInstances();
    warnOfUnprovided(this.providers.flatMap(declarationsFor));
    try {
      const subscribed = new Set<object>();
      for (const provider of this.providers) await this.subscribeProvider(provider, subscribed);
    } catch (error) {
      this.unsubscribe();
      throw error;
    }
  }

  /** Logs a timeout, because on Nest 11 an error here would keep providers from closing. */
  async drain(): Promise<void> {
    if (this.hasGivenUpDraining) return;
    try {
      await core.drain({ timeout: this.drainTimeout });
    } catch (error) {
      this.hasGivenUpDraining = true;
      console.error('%s', '[earshot] The application closes with work under way:', error);
    }
  }

  unsubscribe(): void {
    for (const subscription of this.subscriptions) subscription.remove();
    this.subscriptions = [];
  }

  private claimInstances(): void {
    for (const instance of this.providers.flatMap(staticInstancesOf)) noteOwner(instance, this);
  }

  private async subscribeProvider(provider: Provider, subscribed: Set<object>): Promise<void> {
    const declarations = declarationsFor(provider);
    if (declarations.length === 0) return;
    const listener = await listenerFor(provider, declarations.at(-1)!.listenerClass);
    // A factory may provide another provider's instance again.
    if (subscribed.has(listener)) return;
    subscribed.add(listener);
    for (const declaration of declarations) this.subscribe(listener, declaration);
  }

  private subscribe(listener: object, { listenerClass, publishers, options }: Declaration): void {
    const isHeard = (publisher: object): boolean => isHeardIn(this, publisher);
    try {
      const own = this.withOwnId(options);
      this.subscriptions.push(core.subscribeToPicked(publishers, isHeard, listener, own));
    } catch (cause) {
      const reason = (cause as Error).message;
      throw new TypeError(`@ListensTo on ${nameOf(listenerClass)}: ${reason}`, { cause });
    }
  }

  private withOwnId(options: SubscribeOptions | undefined): SubscribeOptions | undefined {
    if (options?.id === undefined) return options;
    if (!this.ids.has(options.id)) this.ids.set(options.id, Symbol(String(options.id)));
    return { ...options, id: this.ids.get(options.id) };
  }
}

/** Whether a provider's instances may be publishers. Those of a factory may be anything. */
function mayPublish({ metatype }: Provider): boolean {
  return !isClass(metatype) || isPublisher(metatype.prototype);
}

function warnOfUnprovided(provided: Declaration[]): void {
  for (const listenerClass of takeUnprovided(provided)) {
    const advice = "List the class in a module's providers, or give it as a factory's token.";
    const problem = `${nameOf(listenerClass)} has @ListensTo, but no module provides it`;
    console.warn('%s', `[earshot] ${problem}, so it hears nothing. ${advice}`);
  }
}
