import { describe, findNearest, suggest } from './describe';
import { warnOnce } from './log';
import {
  isAsyncFunction,
  isFunction,
  isObject,
  isPlainObject,
  isString,
  isThenable,
  prototypeChain,
} from './values';

/** A test for a value, and the words for what passes it. */
export interface Rule {
  readonly expected: string;
  readonly accepts: (value: any) => unknown;
  /** Set for an option that is known only to be refused, and so is never suggested. */
  readonly isNotAllowed?: true;
}

/** Makes a rule. `expected` completes the sentence "It must be ...". */
export function rule(expected: string, accepts: Rule['accepts']): Rule {
  return { expected, accepts };
}

/** The rule that a value passes by passing any of these. */
export function either(...rules: Rule[]): Rule {
  const expected = rules.map((each) => each.expected).join(', or ');
  return rule(expected, (value) => rules.some((each) => each.accepts(value)));
}

/** The rule for an option that has no place here. It passes only as `false`, which asks nothing. */
export function notAllowed(reason: string): Rule {
  return {
    expected: `left out ${reason}`,
    accepts: (value) => value === false,
    isNotAllowed: true,
  };
}

/** Timers fire at once when given more. */
export const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const ANYTHING = rule('anything', () => true);
export const FUNCTION = rule('a function', isFunction);
export const PREDICATE = rule(
  'a function that is not async',
  (value) => isFunction(value) && !isAsyncFunction(value),
);
export const ARRAY = rule('an array', Array.isArray);
export const OBJECT = rule('an object', (value) => isObject(value) && !Array.isArray(value));
export const PLAIN_OBJECT = rule('a plain object', isPlainObject);
export const STRING = rule('a string', isString);
export const NAME = rule('a non-empty string', (value) => isString(value) && value !== '');
export const BOOLEAN = rule('true or false', (value) => typeof value === 'boolean');
export const NUMBER = rule('a number', (value) => typeof value === 'number' && !isNaN(value));
export const SIGNAL = rule('an AbortSignal', (value) => typeof value?.aborted === 'boolean');
export const COUNT = rule(
  'a whole number above 0',
  (value) => value === Infinity || (Number.isInteger(value) && value > 0),
);
export const MILLISECONDS = rule(
  'milliseconds, from 0 to 2^31 - 1',
  (value) => typeof value === 'number' && value >= 0 && value <= MAX_TIMEOUT_MS,
);

/** Throws a `TypeError` that says what was expected and what was given. */
export function refuse(subject: string, expected: string, given: unknown, advice = ''): never {
  throw new TypeError(`${subject} must be ${expected}, but got ${describe(given)}.${advice}`);
}

/** Refuses a value that breaks the rule. */
export function check(subject: string, value: unknown, { accepts, expected }: Rule): void {
  if (!accepts(value)) refuse(subject, expected, value);
}

/** Refuses the call of a method that was taken off its object, as in `list.forEach(bus.dispatch)`. */
export function checkThis(self: unknown, method: string): void {
  if (self === undefined) refuseUnbound(method);
}

function refuseUnbound(method: string): never {
  throw new TypeError(
    `The method ${method} was called without its publisher. Wrap it in an arrow function, as in ` +
      `(...args) => publisher.${method}(...args), or bind it.`,
  );
}

/** A predicate's result as true or false. Refuses a promise, which would always count as true. */
export function toBoolean(predicate: string, result: unknown): boolean {
  if (isThenable(result)) refuse(`The result of ${predicate}`, BOOLEAN.expected, result);
  return Boolean(result);
}

/** Refuses an option that is given though it has no place here, for the reason named. */
export function checkAbsent(name: string, value: unknown, reason: string): void {
  if (value !== undefined) refuse(`The option "${name}"`, `left out ${reason}`, value);
}

/** Refuses an unknown option, and one that is given and breaks its rule. */
export function checkOptions(options: object, rules: Record<string, Rule>): void {
  // An instance in place of options is a mistake, such as a second listener or a bare signal.
  check('The options', options, PLAIN_OBJECT);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) refuseUnknownOption(name, rules);
    if (value !== undefined) check(`The option "${name}"`, value, rules[name]);
  }
}

/**
 * Tells options from what a callback may get in their place, such as an event's payload. Options
 * have only known names, or else a right value under a name that is known or misspelt.
 */
export function isMeantAsOptions(given: unknown, rules: Record<string, Rule>): given is object {
  if (!isObject(given)) return false;
  if (hasValidOption(given, rules)) return true;
  const known = Object.keys(rules);
  // A buffer has a key for each byte, which would take long to search.
  const names = ArrayBuffer.isView(given) ? [] : Object.keys(given);
  if (isPlainObject(given) && names.every((name) => known.includes(name))) return true;
  return names.some((name) => {
    const meant = findNearest(name, known);
    return meant !== undefined && rules[meant].accepts(given[name]);
  });
}

/** Whether an object has, or inherits, a right value for one of the options. */
export function hasValidOption(given: object, rules: Record<string, Rule>): boolean {
  const isValid = ([name, { accepts }]: [string, Rule]): unknown =>
    name in given && accepts(Reflect.get(given, name));
  return Object.entries(rules).some(isValid);
}

/**
 * Checks options, and returns them as a plain object. They may also be the fields, getters and
 * methods of a class's instance, whose other members are ignored.
 */
export function readOptionsFrom<T extends object>(given: unknown, rules: Record<string, Rule>): T {
  const isInstance = isObject(given) && !isPlainObject(given);
  if (isInstance) warnOfMisspeltMembers(given, rules);
  const hasOptions = isInstance && Object.keys(rules).some((name) => name in given);
  const options = hasOptions ? pickOptions(given, rules) : (given as object);
  checkOptions(options, rules);
  return options as T;
}

// An instance may have any other members, so one that is close to an option's name is no error.
function warnOfMisspeltMembers(instance: object, rules: Record<string, Rule>): void {
  const missing = Object.keys(rules).filter((name) => !(name in instance));
  for (const name of prototypeChain(instance).flatMap(Object.getOwnPropertyNames)) {
    const advice = suggest(name, missing);
    if (advice !== '') warnOnce(`${describe(name)} is not an option, and is ignored.${advice}`);
  }
}

function pickOptions(instance: object, rules: Record<string, Rule>): object {
  const read = (name: string): unknown => {
    const value: unknown = Reflect.get(instance, name);
    return isFunction(value) ? value.bind(instance) : value;
  };
  const names = Object.keys(rules).filter((name) => name in instance);
  return Object.fromEntries(names.map((name) => [name, read(name)]));
}

function refuseUnknownOption(name: string, rules: Record<string, Rule>): never {
  const allowed = Object.keys(rules).filter((known) => !rules[known].isNotAllowed);
  const advice = suggest(name, allowed) || ` The options here are: ${allowed.join(', ')}.`;
  throw new TypeError(`Unknown option ${describe(name)}.${advice}`);
}
