import { describe } from './describe';
import { suggest } from './nearest';
import { isFunction, isObject, isString, lineage } from './values';

/** A test for a value, and the words for what passes it. */
export type Rule = readonly [accepts: (value: any) => unknown, expected: string];

export const FUNCTION: Rule = [isFunction, 'a function'];
export const OBJECT: Rule = [(value) => isObject(value) && !Array.isArray(value), 'an object'];
// An instance in place of options is a mistake, such as a second listener or a bare signal.
export const PLAIN_OBJECT: Rule = [
  (value) => isObject(value) && lineage(value).length < 3,
  'a plain object',
];
export const NAME: Rule = [(value) => isString(value) && value, 'a non-empty string'];
export const BOOLEAN: Rule = [(value) => value === !!value, 'true or false'];
export const COUNT: Rule = [
  (value) => value > 0 && Math.floor(value) === value,
  'a whole number above 0',
];
export const SIGNAL: Rule = [(value) => BOOLEAN[0](value?.aborted), 'an AbortSignal'];
// Timers fire at once when given more than 2^31 - 1.
export const MILLISECONDS: Rule = [
  (value) => typeof value === 'number' && value >= 0 && value < 2 ** 31,
  'milliseconds, from 0 to 2^31 - 1',
];

/** The rule that a value passes by passing any of these. */
export const either = (...rules: Rule[]): Rule => [
  (value) => rules.some(([accepts]) => accepts(value)),
  rules.map(([, expected]) => expected).join(', or '),
];

/** The rule for an option that has no place here, for the reason given. */
export const absent = (reason: string): Rule => [(value) => !value, `left out ${reason}`];

/** Throws a `TypeError` that says what was expected and what was given. */
export function refuse(subject: string, expected: string, given: unknown, advice = ''): never {
  throw new TypeError(`${subject} must be ${expected}, but got ${describe(given)}.${advice}`);
}

/** Refuses a value that breaks the rule. */
export const check = (subject: string, value: unknown, [accepts, expected]: Rule): void => {
  if (!accepts(value)) refuse(subject, expected, value);
};

/** Refuses an unknown option, and one that is given and breaks its rule. */
export const checkOptions = (options: object, rules: Record<string, Rule>): void => {
  check('The options', options, PLAIN_OBJECT);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name))
      throw new TypeError(`Unknown option ${describe(name)}.${suggest(name, Object.keys(rules))}`);
    if (value !== undefined) check(`The option "${name}"`, value, rules[name]);
  }
};
