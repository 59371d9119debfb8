import { isBus, isPublisher } from '../core/conventions/brands';
import { nameOf } from '../core/util/describe';
import { isClass, isFunction, isPlainObject, isRevoked } from '../core/util/values';
import { escapeLabel } from './mermaid';

/** The columns of a diagram, numbered as they first appear. */
export class Participants {
  readonly labels: string[] = [];
  private readonly numbers = new Map<unknown, number>();
  private readonly countsByName = new Map<string, number>();

  numberOf(participant: object): number {
    const { key, name } = identify(participant);
    if (!this.numbers.has(key)) {
      const count = (this.countsByName.get(name) ?? 0) + 1;
      this.countsByName.set(name, count);
      this.numbers.set(key, this.labels.length);
      this.labels.push(count === 1 ? escapeLabel(name) : `${escapeLabel(name)} ${count}`);
    }
    return this.numbers.get(key)!;
  }
}

/**
 * Picks a participant's column. Instances of one class share a column, as do handlers with one
 * name, because most are created for each request. Each plain object or bus gets its own, since it
 * has no class to identify it.
 */
function identify(participant: object): { key: unknown; name: string } {
  if (isRevoked(participant)) return { key: participant, name: nameOf(participant) };
  if (isFunction(participant)) {
    const name = String(participant.name || 'handler');
    return { key: isClass(participant) ? participant : name, name };
  }
  if (isPlainObject(participant)) return { key: participant, name: 'listener' };
  const name = String(participant.constructor?.name || 'anonymous');
  const isPlainBus = isPublisher(participant) && isBus(participant) && name === 'Bus';
  return { key: isPlainBus ? participant : participant.constructor, name };
}
