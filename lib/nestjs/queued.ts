import { check, NAME, refuse } from '../core/util/checks';
import { isClass, prototypeChain, type Class } from '../core/util/values';

const namesByClass = new WeakMap<object, string[]>();

/**
 * Gives a queued listener's jobs a name that survives a rename of its class. Jobs that carry one of
 * the former names reach it too.
 * @example
 * @Queued('mailer', 'Mailer')
 * @ListensTo(SignUp, { async: true })
 * class WelcomeMailer { signedUp(id: number) {} }
 */
export function Queued(
  name: string,
  ...formerNames: string[]
): (listenerClass: { readonly prototype: object }, context?: ClassDecoratorContext) => void {
  const names = [name, ...formerNames];
  for (const each of names) check('A name for @Queued', each, NAME);
  return (listenerClass) => {
    if (!isClass(listenerClass)) refuse('The target of @Queued', 'a class', listenerClass);
    namesByClass.set(listenerClass, [...new Set(names)]);
  };
}

/** Returns the names from `@Queued` on a class or its nearest base class, if there are any. */
export function queuedNamesOf(candidate: unknown): string[] | undefined {
  if (typeof candidate !== 'function') return undefined;
  const named = prototypeChain(candidate).find((each) => namesByClass.has(each));
  return named && namesByClass.get(named);
}

/** Returns the name that a listener's jobs carry, followed by its former names. */
export function jobNamesOf(listenerClass: Class): string[] {
  return queuedNamesOf(listenerClass) ?? [listenerClass.name];
}
