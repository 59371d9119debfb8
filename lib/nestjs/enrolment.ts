import type { Roster } from '../bullmq/for-nestjs';
import { describe, nameOf } from '../core/util/describe';
import type { Class } from '../core/util/values';
import type { Declaration } from './declarations';
import { declarationsFor, declaringClassOf } from './listeners';
import { dependsOnRequest, type Provider } from './nest';
import { givenNamesOf, jobNamesOf } from './queued';

/** Whether it has `async: true`, or names the broadcaster that this stands for. */
export function asksForQueue({ options }: Declaration): boolean {
  return options?.async === true || (options?.async || options?.broadcaster) === 'async';
}

/** Throws for a provider whose `@Queued` would do nothing. */
export function checkQueuedIsAsync(provider: Provider): void {
  const listenerClass = declaringClassOf(provider) ?? provider.metatype;
  if (givenNamesOf(listenerClass) === undefined) return;
  if (declarationsFor(provider).some(asksForQueue)) return;
  throw new Error(
    `@Queued only names the jobs of ${nameOf(listenerClass as Class)}. To queue it, give it ` +
      '@ListensTo(publisher, { async: true }).',
  );
}

/** Puts an application's queued listeners on the roster, each under names of its own. */
export class Enrolment {
  private readonly classes = new Map<string, Class>();

  constructor(private readonly roster: Roster) {}

  add(provider: Provider, listener: object): void {
    const listenerClass = declaringClassOf(provider)!;
    if (dependsOnRequest(provider)) refuseRequest(listenerClass);
    for (const name of jobNamesOf(listenerClass)) {
      this.checkIsFree(name, listenerClass);
      this.classes.set(name, listenerClass);
      this.roster.add(name, listener);
    }
  }

  private checkIsFree(name: string, listenerClass: Class): void {
    if (name === '') {
      throw new Error("A queued listener's class has no name. Give it @Queued(name).");
    }
    const other = this.classes.get(name);
    if (other === undefined) return;
    const advice =
      other === listenerClass
        ? `${nameOf(other)} is provided twice. List it in one module, and import that where needed.`
        : `Give ${nameOf(other)} or ${nameOf(listenerClass)} another with @Queued(name).`;
    throw new Error(`Two queued listeners have the name ${describe(name)}. ${advice}`);
  }
}

function refuseRequest(listenerClass: Class): never {
  throw new Error(
    `${nameOf(listenerClass)} is queued, and depends on REQUEST, which no worker has. Carry what ` +
      'it needs with the option "context", or keep it in the process with ' +
      'async: new BackgroundBroadcaster().',
  );
}
