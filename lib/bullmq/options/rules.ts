import { check, rule, type Rule } from '../../core/util/checks';
import { describe, suggest } from '../../core/util/describe';
import { isObject } from '../../core/util/values';

export const FINITE = rule('a number', Number.isFinite);
export const NOT_NEGATIVE = rule(
  'a number from 0 up',
  (value) => Number.isFinite(value) && value >= 0,
);
export const POSITIVE = rule('a number above 0', (value) => Number.isFinite(value) && value > 0);
export const INFINITY = rule('Infinity', (value) => value === Infinity);
export const WHOLE = rule('a whole number', (value) => Number.isInteger(value) && value >= 0);

/** The rule for an object whose fields keep these rules. A key ending in `?` may be left out. */
export function shape(fields: Record<string, Rule>): Rule {
  const entries = Object.entries(fields);
  const expected = entries.map(([key, field]) => `${key}: ${field.expected}`).join(', ');
  const fits = (value: Record<string, unknown>, [key, field]: [string, Rule]): unknown => {
    const given = value[key.replace('?', '')];
    return (given === undefined && key.endsWith('?')) || field.accepts(given);
  };
  return rule(
    `{ ${expected} }`,
    (value) => isObject(value) && entries.every((entry) => fits(value, entry)),
  );
}

/**
 * Checks options that pass to BullMQ, which ignores what it doesn't understand. An unknown name is
 * let through for the sake of later versions, unless it looks like a slip for a known one.
 */
export function checkPassedOptions(
  noun: string,
  options: object,
  rules: Record<string, Rule>,
): void {
  for (const [name, value] of Object.entries(options)) {
    if (Object.hasOwn(rules, name)) {
      check(`The ${noun} "${name}"`, value, rules[name]);
      continue;
    }
    const allowed = Object.keys(rules).filter((known) => !rules[known].isNotAllowed);
    const advice = suggest(name, allowed);
    if (advice) throw new TypeError(`Unknown ${noun} ${describe(name)}.${advice}`);
  }
}

/** The options without those that are `undefined`, which would otherwise override a default. */
export function defined<T extends object>(options: T | undefined): Partial<T> {
  const entries = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Partial<T>;
}
