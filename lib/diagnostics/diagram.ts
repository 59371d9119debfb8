import { addInterceptor } from '../core/broadcasters/interceptors';
import { isBus, isPublisher } from '../core/conventions/brands';
import { core } from '../core/operations';
import { andThen, type After } from '../core/util/async';
import { nameOf } from '../core/util/describe';
import { isClass, isFunction, isPlainObject, isRevoked } from '../core/util/values';
import { escapeLabel, toMermaid, type Statement } from './mermaid';
import {
  Timeline,
  type BroadcastEntry,
  type CallEntry,
  type DeliveryEntry,
  type TimelineEntry,
} from './timeline';

/**
 * Runs a function, and returns the text of a Mermaid sequence diagram that shows its broadcasts and
 * their listeners. If the function is async, it returns a promise of that text. A long diagram is
 * cut short, with a note that says so.
 * @example console.log(await diagram(() => placeOrder.call(cart)));
 */
export function diagram<T>(fn: () => T): After<T, string> {
  const timeline = new Timeline();
  const removeInterceptor = addInterceptor(timeline);
  const result = core.runInBlock(timeline, fn, { onClose: removeInterceptor });
  return andThen(result, () => renderTimeline(timeline));
}

const MAX_ROWS = 200;
/** Mermaid refuses a source of more than 50,000 characters. */
const MAX_CHARACTERS = 40_000;
/** The characters that a line of Mermaid source takes besides its label. */
const LINE_OVERHEAD = 25;

const EMPTY = 'sequenceDiagram\n  Note over earshot: Nothing was broadcast';

/** Renders a timeline as Mermaid source, and truncates it at the size limits. */
function renderTimeline(timeline: Timeline): string {
  if (timeline.broadcastCount === 0) return EMPTY;
  const builder = new DiagramBuilder();
  let { isTruncated } = timeline;
  for (const entry of timeline.entries) {
    if (builder.isFull && needsRow(entry)) {
      isTruncated = true;
      break;
    }
    builder.add(entry);
  }
  if (isTruncated) builder.note(0, `Cut short. The run had ${timeline.broadcastCount} broadcasts.`);
  return builder.finish();
}

function needsRow({ kind }: TimelineEntry): boolean {
  return kind !== 'started' && kind !== 'returned';
}

class DiagramBuilder {
  private readonly participants = new Participants();
  private readonly statements: Statement[] = [];
  /** The participant of each call that has begun and not ended. */
  private readonly running: number[] = [];
  private rowCount = 0;
  private textLength = 0;

  get isFull(): boolean {
    const { labels } = this.participants;
    const overhead = (this.statements.length + labels.length) * LINE_OVERHEAD;
    const length = this.textLength + labels.join('').length + overhead;
    return this.rowCount >= MAX_ROWS || length >= MAX_CHARACTERS;
  }

  add(entry: TimelineEntry): void {
    if (entry.kind === 'broadcast') this.addBroadcast(entry);
    else if (entry.kind === 'delivery') this.addDelivery(entry);
    else this.addCall(entry);
  }

  note(at: number, text: string): void {
    this.addRow({ kind: 'note', at, text });
  }

  /**
   * Returns the source. It ends the running calls, since Mermaid draws a box only for an ended one.
   */
  finish(): string {
    const ends = this.running.map((at): Statement => ({ kind: 'deactivate', at }));
    return toMermaid(this.participants.labels, [...this.statements, ...ends]);
  }

  private addBroadcast({ broadcast, isDelivered }: BroadcastEntry): void {
    const at = this.participants.numberOf(broadcast.publisher);
    if (isDelivered) return;
    // A broadcast can be heard with no call of its own: by `outcome`, or as one entry of a batch.
    const statusIfReleased = broadcast.isHeard ? 'heard without a call' : 'unheard';
    const status = broadcast.isHeldOrDropped ? 'held or dropped' : statusIfReleased;
    this.note(at, `${escapeLabel(broadcast.event)} (${status})`);
  }

  private addDelivery({ delivery, isHandedOff }: DeliveryEntry): void {
    const from = this.participants.numberOf(delivery.publisher);
    const to = this.participants.numberOf(delivery.listener);
    const event = escapeLabel(delivery.event);
    if (isHandedOff) this.addRow({ kind: 'handOff', from, to, text: `${event} (handed off)` });
    else this.addRow({ kind: 'call', from, to, text: event });
  }

  private addCall({ kind, deliveryEntry }: CallEntry): void {
    const { publisher, listener, event } = deliveryEntry.delivery;
    const at = this.participants.numberOf(listener);
    if (kind === 'started') {
      if (deliveryEntry.isHandedOff) this.note(at, `${escapeLabel(event)} (runs now)`);
      this.running.push(at);
      this.statements.push({ kind: 'activate', at });
      return;
    }
    if (kind !== 'returned') {
      const to = this.participants.numberOf(publisher);
      this.addRow({ kind: 'failure', from: at, to, text: `${escapeLabel(event)} (${kind})` });
    }
    if (kind !== 'refused') this.endCall(at);
  }

  /** Ends a call's activation box. The box is left out if nothing happened during the call. */
  private endCall(at: number): void {
    this.running.splice(this.running.indexOf(at), 1);
    const last = this.statements.at(-1);
    const isEmpty = last?.kind === 'activate' && last.at === at;
    if (isEmpty) this.statements.pop();
    else this.statements.push({ kind: 'deactivate', at });
  }

  private addRow(statement: Statement & { text: string }): void {
    this.statements.push(statement);
    this.rowCount++;
    this.textLength += statement.text.length;
  }
}

/** The columns of a diagram, numbered as they first appear. */
class Participants {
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
