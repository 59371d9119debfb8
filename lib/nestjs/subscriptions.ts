import { isPublisher } from '../core/conventions/brands';
import { core } from '../core/operations';
import type { SubscribeOptions } from '../core/types/options';
import { nameOf } from '../core/util/describe';
import { isClass } from '../core/util/values';
import { takeUnprovided, type Declaration } from './declarations';
import { asksForQueue, checkQueuedIsAsync, Enrolment } from './enrolment';
import type { Jobs } from './jobs';
import { declarationsFor, declaringClassOf, listenerFor } from './listeners';
import {
  providersOf,
  staticInstancesOf,
  watchInstances,
  type Modules,
  type Provider,
} from './nest';
import { isHeardIn, noteOwner } from './owners';
import type { Requests } from './requests';

/** The subscriptions of one Nest application. */
export class Subscriptions {
  private readonly providers: Provider[];
  private subscriptions: { remove(): void }[] = [];
  /** An id holds within one application, so that another's subscription doesn't replace ours. */
  private readonly ids = new Map<unknown, symbol>();

  constructor(
    modules: Modules,
    private readonly requests: Requests,
  ) {
    this.providers = providersOf(modules);
    for (const provider of this.providers.filter(mayPublish)) {
      watchInstances(provider, (instance) => noteOwner(instance, this));
    }
    this.claimInstances();
  }

  /** Whether a listener is request-scoped. Ask only once Nest has made the providers. */
  get needRequests(): boolean {
    return this.listeningProviders().some((provider) => !provider.isDependencyTreeStatic());
  }

  /** Subscribes the listeners. With `jobs`, those with `async: true` go through that. */
  async addAll(jobs: Jobs | undefined): Promise<void> {
    this.claimInstances();
    warnOfUnprovided(this.providers.flatMap(declarationsFor));
    this.providers.forEach(checkQueuedIsAsync);
    const enrolment = jobs && new Enrolment(jobs.roster);
    const subscribed = new Set<object>();
    for (const provider of this.listeningProviders()) {
      const listener = await listenerFor(provider, this.requests);
      // A factory may provide another provider's instance again.
      if (subscribed.has(listener)) continue;
      subscribed.add(listener);
      const declarations = declarationsFor(provider);
      if (declarations.some(asksForQueue)) enrolment?.add(provider, listener);
      for (const declaration of declarations) this.add(listener, declaration, jobs);
    }
  }

  removeAll(): void {
    for (const subscription of this.subscriptions) subscription.remove();
    this.subscriptions = [];
  }

  private listeningProviders(): Provider[] {
    return this.providers.filter((provider) => declaringClassOf(provider) !== undefined);
  }

  private claimInstances(): void {
    for (const instance of this.providers.flatMap(staticInstancesOf)) noteOwner(instance, this);
  }

  private add(listener: object, declaration: Declaration, jobs: Jobs | undefined): void {
    const { listenerClass, publishers } = declaration;
    const isHeard = (publisher: object): boolean => isHeardIn(this, publisher);
    try {
      let options = this.withOwnId(declaration.options);
      if (jobs && asksForQueue(declaration)) options = throughJobs(options!, jobs);
      this.subscriptions.push(core.subscribeToInstances(publishers, isHeard, listener, options));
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

function throughJobs(options: SubscribeOptions, jobs: Jobs): SubscribeOptions {
  // With both `async` and `broadcaster`, subscribing must still find that mistake.
  if (options.async) return { ...options, async: jobs };
  return { ...options, async: jobs, broadcaster: undefined };
}

function warnOfUnprovided(provided: Declaration[]): void {
  for (const listenerClass of takeUnprovided(provided)) {
    const advice = "List the class in a module's providers, or give it as a factory's token.";
    const problem = `${nameOf(listenerClass)} has @ListensTo, but no module provides it`;
    console.warn('%s', `[earshot] ${problem}, so it hears nothing. ${advice}`);
  }
}
