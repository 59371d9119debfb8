import type { Broadcaster, ErrorHandler } from '../core/broadcasters/broadcaster';
import { core, type HostOptions } from '../core/operations';
import type { SubscribeOptions } from '../core/types/options';
import { messageOf, nameOf } from '../core/util/describe';
import { isString, type Class } from '../core/util/values';
import { isQueued, publishersOf, type ListensToMetadata } from './decorators';
import type { FoundListener } from './explorer';
import { logError } from './logger';
import { NamedBroadcaster } from './named-broadcaster';
import type { Ownership } from './ownership';

/** What an application's options add to each `@ListensTo`. */
interface Defaults {
  /** What `async: true` stands for, if the application has a queue. */
  readonly queue: Broadcaster | undefined;
  readonly onError: ErrorHandler | undefined;
}

/** The subscriptions of one Nest application. */
export class Subscriptions {
  private readonly host: HostOptions;
  private readonly subscriptions: { remove(): void }[] = [];
  /** The broadcasters whose names were unknown, each with the class that has named it. */
  private readonly namedBroadcasters = new Map<NamedBroadcaster, Class>();
  /** A symbol for each `id` option, so that two applications don't replace each other's listeners. */
  private readonly applicationIds = new Map<unknown, symbol>();

  constructor(ownership: Ownership) {
    this.host = {
      acceptsInstance: (publisher) => ownership.mayHear(publisher),
      logFailure: logError,
    };
  }

  /** Subscribes a listener once for each of its `@ListensTo`. */
  add({ listener, metadata, isRemote }: FoundListener, defaults: Defaults): void {
    for (const each of isRemote ? metadata.filter(isQueued) : metadata) {
      explainFailure(each.listenerClass, () => {
        const publishers = publishersOf(each, metadata);
        if (publishers.length === 0) return;
        const options = this.optionsFor(listener, each, defaults);
        this.subscriptions.push(
          core.subscribeToInstances(publishers, listener, options, this.host),
        );
      });
    }
  }

  /** Throws if a listener names a broadcaster that still isn't configured. */
  checkBroadcasterNames(): void {
    for (const [broadcaster, listenerClass] of this.namedBroadcasters) {
      explainFailure(listenerClass, () => broadcaster.check());
    }
  }

  /** Makes the deliveries that have waited for a broadcaster to be configured. */
  stopWaitingForBroadcasters(): void {
    for (const broadcaster of this.namedBroadcasters.keys()) broadcaster.stopWaiting();
  }

  removeAll(): void {
    for (const subscription of this.subscriptions.splice(0)) subscription.remove();
    this.namedBroadcasters.clear();
  }

  private optionsFor(
    listener: object,
    metadata: ListensToMetadata,
    defaults: Defaults,
  ): SubscribeOptions {
    const options = { ...metadata.options };
    if (options.onError === undefined) options.onError = defaults.onError;
    if (options.id !== undefined) options.id = this.applicationIdFor(options.id);

    // If the user set both `async` and `broadcaster`, both stay set, so that `subscribe` reports it.
    const key = options.async ? 'async' : 'broadcaster';
    const choice = options[key];
    if (defaults.queue !== undefined && isQueued(metadata)) {
      options[key] = undefined;
      options.async = defaults.queue;
    } else if (isString(choice) && core.findBroadcaster(choice) === undefined) {
      const broadcaster = new NamedBroadcaster(choice, listener);
      this.namedBroadcasters.set(broadcaster, metadata.listenerClass);
      options[key] = broadcaster;
    }
    return options;
  }

  private applicationIdFor(id: string | number | symbol): symbol {
    if (!this.applicationIds.has(id)) this.applicationIds.set(id, Symbol(String(id)));
    return this.applicationIds.get(id)!;
  }
}

/** Runs a step, and adds the listener's name to its error. */
function explainFailure(listenerClass: Class, step: () => void): void {
  try {
    step();
  } catch (cause) {
    throw new TypeError(`@ListensTo on ${nameOf(listenerClass)}: ${messageOf(cause)}`, { cause });
  }
}
