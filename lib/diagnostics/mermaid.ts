import { printable, truncate } from '../core/util/describe';

/** One line of a sequence diagram. `from`, `to` and `at` are the numbers of its participants. */
export type Statement =
  | { readonly kind: 'call' | 'handOff' | 'failure'; from: number; to: number; text: string }
  | { readonly kind: 'note'; at: number; text: string }
  | { readonly kind: 'activate' | 'deactivate'; at: number };

const ARROWS = { call: '->>', handOff: '--)', failure: '--x' };

/** Matches each character that could end a line, or be parsed as markup, a comment or a formula. */
const UNSAFE_CHARACTERS = /[^\p{L}\p{N} _.,()-]|^ | $/gu;
const MAX_LABEL_LENGTH = 60;

/** Escapes and truncates a name, so that Mermaid shows it literally. */
export function escapeLabel(name: string): string {
  const shown = printable(truncate(name, MAX_LABEL_LENGTH)) || '""';
  return shown.replace(UNSAFE_CHARACTERS, (character) => `#${character.codePointAt(0)};`);
}

/**
 * Builds the source of a sequence diagram. Every label must be escaped with `escapeLabel` first.
 */
export function toMermaid(
  participants: readonly string[],
  statements: readonly Statement[],
): string {
  const declarations = participants.map((label, number) => `participant p${number} as ${label}`);
  const lines = [...declarations, ...statements.map(toLine)];
  return ['sequenceDiagram', ...lines.map((line) => `  ${line}`)].join('\n');
}

function toLine(statement: Statement): string {
  if ('from' in statement) {
    return `p${statement.from}${ARROWS[statement.kind]}p${statement.to}: ${statement.text}`;
  }
  if (statement.kind === 'note') return `Note over p${statement.at}: ${statement.text}`;
  return `${statement.kind} p${statement.at}`;
}
