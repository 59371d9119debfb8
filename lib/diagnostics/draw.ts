import { toMermaid, toText, type Step } from './mermaid';
import { Participants } from './participants';
import type { Called, Delivered, Happening, Made, Sequence } from './sequence';

const MAX_ROWS = 200;
/** Mermaid refuses a source of more than 50,000 characters. */
const MAX_CHARACTERS = 40_000;
/** What a line takes up besides its text. */
const LINE_OVERHEAD = 25;

const EMPTY = 'sequenceDiagram\n  Note over earshot: Nothing was broadcast';

/** The Mermaid source for what a sequence has noted, as far as there is room. */
export function draw(sequence: Sequence): string {
  if (sequence.broadcastCount === 0) return EMPTY;
  const drawing = new Drawing();
  let { isCutShort } = sequence;
  for (const happening of sequence.happenings) {
    if (drawing.isFull && takesRow(happening)) {
      isCutShort = true;
      break;
    }
    drawing.add(happening);
  }
  if (isCutShort) drawing.note(0, `Cut short. The run had ${sequence.broadcastCount} broadcasts.`);
  return drawing.finish();
}

function takesRow({ kind }: Happening): boolean {
  return kind !== 'began' && kind !== 'returned';
}

class Drawing {
  private readonly participants = new Participants();
  private readonly steps: Step[] = [];
  /** The participant of each call that has begun and not ended. */
  private readonly running: number[] = [];
  private rowCount = 0;
  private textLength = 0;

  get isFull(): boolean {
    const { labels } = this.participants;
    const overhead = (this.steps.length + labels.length) * LINE_OVERHEAD;
    const length = this.textLength + labels.join('').length + overhead;
    return this.rowCount >= MAX_ROWS || length >= MAX_CHARACTERS;
  }

  add(happening: Happening): void {
    if (happening.kind === 'made') this.addBroadcast(happening);
    else if (happening.kind === 'delivered') this.addDelivery(happening);
    else this.addCall(happening);
  }

  note(at: number, text: string): void {
    this.addRow({ kind: 'note', at, text });
  }

  /** Mermaid draws a call's box only once it has ended. */
  finish(): string {
    const ends = this.running.map((at): Step => ({ kind: 'deactivate', at }));
    return toMermaid(this.participants.labels, [...this.steps, ...ends]);
  }

  private addBroadcast({ broadcast, isDelivered }: Made): void {
    const at = this.participants.numberOf(broadcast.publisher);
    if (isDelivered) return;
    // Such a broadcast is heard through `outcome`, or as an entry in another's batch.
    const fateIfPassed = broadcast.isHeard ? 'heard without a call' : 'unheard';
    const fate = broadcast.isHeldOrDropped ? 'held or dropped' : fateIfPassed;
    this.note(at, `${toText(broadcast.event)} (${fate})`);
  }

  private addDelivery({ delivery, isHandedOff }: Delivered): void {
    const from = this.participants.numberOf(delivery.publisher);
    const to = this.participants.numberOf(delivery.listener);
    const event = toText(delivery.event);
    if (isHandedOff) this.addRow({ kind: 'handOff', from, to, text: `${event} (handed off)` });
    else this.addRow({ kind: 'call', from, to, text: event });
  }

  private addCall({ kind, delivered }: Called): void {
    const { publisher, listener, event } = delivered.delivery;
    const at = this.participants.numberOf(listener);
    if (kind === 'began') {
      if (delivered.isHandedOff) this.note(at, `${toText(event)} (runs now)`);
      this.running.push(at);
      this.steps.push({ kind: 'activate', at });
      return;
    }
    if (kind !== 'returned') {
      const to = this.participants.numberOf(publisher);
      this.addRow({ kind: 'failure', from: at, to, text: `${toText(event)} (${kind})` });
    }
    if (kind !== 'refused') this.endCall(at);
  }

  /** A box shows what happened during a call. If nothing did, it is left out. */
  private endCall(at: number): void {
    this.running.splice(this.running.indexOf(at), 1);
    const last = this.steps.at(-1);
    const isEmpty = last?.kind === 'activate' && last.at === at;
    if (isEmpty) this.steps.pop();
    else this.steps.push({ kind: 'deactivate', at });
  }

  private addRow(step: Step & { text: string }): void {
    this.steps.push(step);
    this.rowCount++;
    this.textLength += step.text.length;
  }
}
