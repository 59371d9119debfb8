import type { Roster } from '../bullmq/for-nestjs';
import { describe, nameOf } from '../core/util/describe';
import type { Class } from '../core/util/values';
import type { ListensToMetadata } from './declarations';
import { metadataOfProvider, decoratedClassOf } from './listeners';
import { dependsOnRequest, type Provider } from './nest';
import { queuedNamesOf, jobNamesOf } from './queued';

/**
 * Whether a `@ListensTo` has `async: true`, or names the `'async'` broadcaster, which is the same.
 */
export function isQueued({ options }: ListensToMetadata): boolean {
  return options?.async === true || (options?.async || options?.broadcaster) === 'async';
}

/** Throws for a provider whose `@Queued` would do nothing. */
export function checkQueuedIsAsync(provider: Provider): void {
  const listenerClass = decoratedClassOf(provider) ?? provider.metatype;
  if (queuedNamesOf(listenerClass) === undefined) return;
  if (metadataOfProvider(provider).some(isQueued)) return;
  throw new Error(
    `@Queued only names the jobs of ${nameOf(listenerClass as Class)}. To queue it, give it ` +
      '@ListensTo(publisher, { async: true }).',
  );
}

/** Registers an application's queued listeners under their job names, which must be unique. */
export class QueuedListeners {
  private readonly classesByName = new Map<string, Class>();

  constructor(private readonly roster: Roster) {}

  register(provider: Provider, listener: object): void {
    const listenerClass = decoratedClassOf(provider)!;
    if (dependsOnRequest(provider)) refuseRequestDependency(listenerClass);
    for (const name of jobNamesOf(listenerClass)) {
      this.checkNameIsUnused(name, listenerClass);
      this.classesByName.set(name, listenerClass);
      this.roster.add(name, listener);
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
