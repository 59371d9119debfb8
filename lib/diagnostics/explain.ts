import { isLibraryMethod, isPublisher } from '../core/conventions/brands';
import { listMethods } from '../core/conventions/listeners';
import { camelCase, methodNames } from '../core/conventions/method-names';
import { core, type SubscriptionReport } from '../core/operations';
import type { EventName, Publishes } from '../core/types/events';
import { check, rule } from '../core/util/checks';
import { describe, describeName, nameOf, suggest } from '../core/util/describe';
import { isString } from '../core/util/values';

/** One item of what `explain` returns. It says whether the event would call one subscription. */
export interface Explanation {
  /** The listener object, or the function that was subscribed with `on` or `once`. */
  readonly listener: object;
  /** The name of the listener's method for this event, or `undefined` if there is none. */
  readonly method: string | undefined;
  /**
   * Where the listener was subscribed. `'local'` means on this publisher, and `'temporary'` means
   * with `withListeners`.
   */
  readonly origin: 'local' | 'class' | 'global' | 'temporary';
  /** A sentence that says why the listener wouldn't be called, or `undefined` if it would be. */
  readonly skipped: string | undefined;
}

const INSTANCE = rule('a publisher, and not its class', isPublisher);

/**
 * Lists the subscriptions, and says for each one whether this publisher's event would call it now,
 * and if not, why. Those that would be called come first, in the order of their calls. It calls no
 * listener.
 * @example console.table(explain(cancelOrder, 'orderCancelled'));
 */
export function explain<E>(publisher: Publishes<E>, event: EventName<E>): Explanation[] {
  check('The first argument of explain', publisher, INSTANCE);
  const rows = core.inspectSubscriptions(publisher, event).map((report) => {
    const { listener, method, origin } = report;
    return { listener, method, origin, skipped: reasonFor(report, event) };
  });
  const called = rows.filter(({ skipped }) => skipped === undefined);
  const others = rows.filter(({ skipped }) => skipped !== undefined);
  return [...called, ...others];
}

function reasonFor(report: SubscriptionReport, event: string): string | undefined {
  switch (report.skipReason) {
    case 'class':
      return `It hears only instances of ${formatScopeOption(report)}.`;
    case 'instance':
      return 'It belongs to another application than this publisher.';
    case 'event':
      return explainSelection(report, event);
    case 'method':
      return explainMissingMethod(report, event);
    case 'late method':
      return "It got the method after the event's first broadcast. Unsubscribe it, and subscribe it again.";
    case 'hidden':
      return 'withoutGlobalListeners is around this code.';
    case 'muted':
      return 'muted is around this code.';
    case 'dropped':
      return 'This code is left over from a block that has failed.';
    case undefined:
      return undefined;
  }
}

function formatScopeOption({ scope }: SubscriptionReport): string {
  const names = scope!.map((entry) => (isString(entry) ? describeName(entry) : nameOf(entry)));
  return names.join(' or ');
}

function explainSelection({ events, eventClasses }: SubscriptionReport, event: string): string {
  if (eventClasses) {
    const names = eventClasses.map((each) => nameOf(each)).join(' or ');
    return `It is called only when an instance of ${names} is dispatched.`;
  }
  if (events === undefined) {
    return 'Its pattern or predicate leaves this event out, or off took it away.';
  }
  if (events.includes(event)) return 'off took this event away from it.';
  return `It hears only ${describe(events)}.`;
}

function explainMissingMethod({ listener, naming }: SubscriptionReport, event: string): string {
  const { prefix } = naming;
  const { preferred, fallback } = methodNames(naming.with ?? event, prefix);
  const names = fallback === undefined ? [preferred] : [preferred, fallback];
  const builtIn = names.find((name) => name in listener && isNeverCalled(listener, name));
  if (builtIn) {
    return `Its ${describe(builtIn)} is earshot's or the language's own, which no event calls.`;
  }

  const methods = listMethods(listener).filter((name) => !isLibraryMethod(listener, name));
  const problem = `It has no method ${names.map((name) => describe(name)).join(' or ')}.`;
  const withPrefix = methodNames(event, 'on').preferred;
  if (prefix === undefined && methods.includes(withPrefix)) {
    return `${problem} For ${describe(withPrefix)}, subscribe it with the option "prefix".`;
  }
  return problem + suggest(camelCase(preferred), methods);
}

function isNeverCalled(listener: object, name: string): boolean {
  return name in Object.prototype || isLibraryMethod(listener, name);
}
