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

/** The names that `@Queued` gave a class or its nearest ancestor; none for what isn't a class. */
export function givenNamesOf(candidate: unknown): string[] | undefined {
  if (typeof candidate !== 'function') return undefined;
  const named = prototypeChain(candidate).find((each) => namesByClass.has(each));
  return named && namesByClass.get(named);
}

/** The name that a listener's jobs carry, and then its former ones. */
export function jobNamesOf(listenerClass: Class): string[] {
  return givenNamesOf(listenerClass) ?? [listenerClass.name];
}
