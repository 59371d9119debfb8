import { isBus, isPublisher } from '../core/conventions/brands';
import { nameOf } from '../core/util/describe';
import { isClass, isFunction, isPlainObject, isRevoked } from '../core/util/values';
import { toText } from './mermaid';

/** The columns of a diagram, numbered as they first appear. */
export class Participants {
  readonly labels: string[] = [];
  private readonly numbers = new Map<unknown, number>();
  private readonly namesakes = new Map<string, number>();

  numberOf(party: object): number {
    const { key, name } = identify(party);
    if (!this.numbers.has(key)) {
      const count = (this.namesakes.get(name) ?? 0) + 1;
      this.namesakes.set(name, count);
      this.numbers.set(key, this.labels.length);
      this.labels.push(count === 1 ? toText(name) : `${toText(name)} ${count}`);
    }
    return this.numbers.get(key)!;
  }
}

/**
 * Instances of one class share a column, as do handlers of one name: most are made anew for each
 * request. A plain object or a bus has no class to tell it by, so each has its own.
 */
function identify(party: object): { key: unknown; name: string } {
  if (isRevoked(party)) return { key: party, name: nameOf(party) };
  if (isFunction(party)) {
    const name = String(party.name || 'handler');
    return { key: isClass(party) ? party : name, name };
  }
  if (isPlainObject(party)) return { key: party, name: 'listener' };
  const name = String(party.constructor?.name || 'anonymous');
  const isPlainBus = isPublisher(party) && isBus(party) && name === 'Bus';
  return { key: isPlainBus ? party : party.constructor, name };
}
