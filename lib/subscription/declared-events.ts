import { refuse } from '../support/check';
import { describe, nameOf } from '../support/describe';
import { suggest } from '../support/nearest';
import { isString, lineage } from '../support/values';

interface Declaring {
  broadcasts?: readonly string[];
}

/** An event was broadcast or named that the class's `static broadcasts` doesn't list. */
export class UnknownEventError extends TypeError {
  override name = 'UnknownEventError';
  /** The name at fault. */
  declare readonly event: string;
  /** The events of the class and its ancestors. */
  declare readonly declared: readonly string[];
}

const known = new WeakMap<object, Set<string>>();

/** The class, if it declares its events. */
export const declares = (publisherClass: Declaring): object | undefined =>
  publisherClass?.broadcasts && publisherClass;

/** Returns the event's name, unless it isn't a string or the declaring class, if any, leaves it out. */
export const checkEvent = (event: string, declaring?: object): string => {
  if (!isString(event)) refuse("An event's name", 'a string', event);
  if (declaring !== undefined) checkDeclared(event, declaring);
  return event;
};

const checkDeclared = (event: string, declaring: object): void => {
  if (known.get(declaring)?.has(event)) return;
  // Read again before refusing, since a declaration may have grown.
  const declared = new Set(
    lineage(declaring)
      .reverse()
      .flatMap(({ broadcasts = [] }: Declaring) => broadcasts)
      .map((name) => checkEvent(name)),
  );
  known.set(declaring, declared);
  if (declared.has(event)) return;
  const message = `${nameOf(declaring)} doesn't list ${describe(event)} in static broadcasts.${suggest(event, declared)}`;
  throw Object.assign(new UnknownEventError(message), { event, declared: [...declared] });
};
