import { printable, truncate } from '../core/util/describe';

/** One line of a sequence diagram. `from`, `to` and `at` are the numbers of its participants. */
export type Step =
  | { readonly kind: 'call' | 'handOff' | 'failure'; from: number; to: number; text: string }
  | { readonly kind: 'note'; at: number; text: string }
  | { readonly kind: 'activate' | 'deactivate'; at: number };

const ARROWS = { call: '->>', handOff: '--)', failure: '--x' };

/** All but these could end a line, or be taken for markup, a comment or a formula. */
const SPECIAL = /[^\p{L}\p{N} _.,()-]|^ | $/gu;
const MAX_NAME = 60;

/** A name of the user's, as text that Mermaid shows as it is. */
export function toText(name: string): string {
  const shown = printable(truncate(name, MAX_NAME)) || '""';
  return shown.replace(SPECIAL, (character) => `#${character.codePointAt(0)};`);
}

/** The source of a sequence diagram. All its texts have been through `toText`. */
export function toMermaid(participants: readonly string[], steps: readonly Step[]): string {
  const heads = participants.map((label, number) => `participant p${number} as ${label}`);
  const lines = [...heads, ...steps.map(toLine)];
  return ['sequenceDiagram', ...lines.map((line) => `  ${line}`)].join('\n');
}

function toLine(step: Step): string {
  if ('from' in step) return `p${step.from}${ARROWS[step.kind]}p${step.to}: ${step.text}`;
  if (step.kind === 'note') return `Note over p${step.at}: ${step.text}`;
  return `${step.kind} p${step.at}`;
}
