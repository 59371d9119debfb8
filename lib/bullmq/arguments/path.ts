import { describe, describeName, truncate } from '../../core/util/describe';
import { isFunction, isString } from '../../core/util/values';

/** A step into a value: an index, a key, or a function that words it. */
export type Step = number | string | (() => string);

const MAX_STEPS_SHOWN = 40;
const MAX_LENGTH = 400;

/** The way to a part of a value, such as `args[0].user`. */
export function describePath(root: string, steps: readonly Step[]): string {
  const shown = steps.slice(0, MAX_STEPS_SHOWN).map(describeStep);
  if (steps.length > MAX_STEPS_SHOWN) shown.push('...');
  return truncate(`${root}${shown.join('')}`, MAX_LENGTH);
}

function describeStep(step: Step): string {
  if (isFunction(step)) return step();
  const isWord = isString(step) && describeName(step) === step;
  return isWord ? `.${step}` : `[${describe(step)}]`;
}
