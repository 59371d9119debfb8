import { declaredEventsOf, type DeclaringClass } from '../conventions/events';
import { listMethods } from '../conventions/listeners';
import { methodNames } from '../conventions/method-names';
import { describe, isSlipFor, nameOf } from '../util/describe';
import { warnOnce } from '../util/log';
import { isPlainObject, type Callable } from '../util/values';

// Warnings of methods that are likely mistakes: misspelt ones, and those that have lost their object.

/** The listeners that each publisher class has checked, since many subscribe at each request. */
const checkedByClass = new WeakMap<DeclaringClass, Set<unknown>>();

/**
 * Warns of each method that is a letter away from an event in `static broadcasts` that has no method.
 * Without that list, such a method may well be for another event.
 */
export function warnOfMisspeltMethods(
  listener: object,
  publisherClass: DeclaringClass,
  prefix: string | undefined,
): void {
  if (!isFirstCheck(listener, publisherClass)) return;
  const methods = listMethods(listener);
  const namesByEvent = [...declaredEventsOf(publisherClass)].map((event) =>
    namesFor(event, prefix),
  );
  const called = namesByEvent.flat();
  const missing = namesByEvent
    .filter((names) => !names.some((name) => methods.includes(name)))
    .flat();

  for (const method of methods.filter((name) => !called.includes(name))) {
    const meant = missing.find((name) => isSlipFor(method, name));
    if (meant === undefined) continue;
    warnOnce(
      `No event of ${nameOf(publisherClass)} calls the method ${describe(method)} of ` +
        `${nameOf(listener)}. Did you mean ${describe(meant)}?`,
    );
  }
}

function namesFor(event: string, prefix: string | undefined): string[] {
  const { preferred, fallback } = methodNames(event, prefix);
  return fallback === undefined ? [preferred] : [preferred, fallback];
}

function isFirstCheck(listener: object, publisherClass: DeclaringClass): boolean {
  const kind = isPlainObject(listener) ? Object.keys(listener).join() : classOf(listener);
  const checked = checkedByClass.get(publisherClass) ?? new Set();
  if (checked.has(kind)) return false;
  checkedByClass.set(publisherClass, checked.add(kind));
  return true;
}

/** A class with static methods is a listener itself. */
function classOf(listener: object): unknown {
  return typeof listener === 'function' ? listener : listener.constructor;
}

/**
 * Warns of `on(event, mailer.send)`. A handler's `this` is the publisher, so a method that uses a
 * member which the publisher lacks was meant to be called on its own object.
 */
export function warnOfUnboundMethod(handler: Callable, publisher: object): void {
  const { name } = handler;
  if (!name) return;
  const source = Function.prototype.toString.call(handler);
  const isMethod = source.startsWith(`${name}(`) || source.startsWith(`async ${name}(`);
  if (!isMethod || Reflect.get(publisher, name) === handler) return;

  const members = Array.from(source.matchAll(/\bthis\.(#?[\w$]+)/g), ([, member]) => member);
  const missing = members.find((member) => !(member in publisher));
  if (missing === undefined) return;
  warnOnce(
    `The method ${describe(name)} uses this.${missing}, but as a handler it has lost its object. ` +
      `Wrap it in an arrow function, or use subscribe(object, { on: event, with: ${describe(name)} }).`,
  );
}
