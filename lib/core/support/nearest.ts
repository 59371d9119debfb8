import { clip, describe } from './describe';

/** A sentence that offers the candidate which the name may be a slip for, or else nothing. */
export function suggest(name: string, candidates: Iterable<string>): string {
  const nearest = findNearest(name, candidates);
  return nearest === undefined ? '' : ` Did you mean ${describe(nearest)}?`;
}

/** The candidate which the name may be a slip for, if any. */
export function findNearest(name: string, candidates: Iterable<string>): string | undefined {
  const written = clip(name).toLowerCase();
  const [nearest] = [...candidates]
    .filter((candidate) => candidate !== name)
    .map((candidate) => ({ candidate, edits: countEdits(written, candidate.toLowerCase()) }))
    .filter(({ candidate, edits }) => edits <= Math.max(name.length, candidate.length) / 3)
    .sort((a, b) => a.edits - b.edits);
  return nearest?.candidate;
}

/** How many letters must be added, dropped, replaced or swapped to turn one text into the other. */
function countEdits(from: string, to: string): number {
  // edits[i][j] is the count between the first i letters of `from` and the first j of `to`.
  const edits = [Array.from({ length: to.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= from.length; i++) {
    edits[i] = [i];
    for (let j = 1; j <= to.length; j++) {
      const isSame = from[i - 1] === to[j - 1];
      const isSwap = i > 1 && j > 1 && from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1];
      const byAdding = edits[i][j - 1] + 1;
      const byDropping = edits[i - 1][j] + 1;
      const byReplacing = edits[i - 1][j - 1] + (isSame ? 0 : 1);
      const bySwapping = isSwap ? edits[i - 2][j - 2] + 1 : Infinity;
      edits[i][j] = Math.min(byAdding, byDropping, byReplacing, bySwapping);
    }
  }
  return edits[from.length][to.length];
}
