import { clip, describe } from './describe';

/** A sentence that offers the candidate fewest edits away from the name, or nothing when there is none. */
export const suggest = (name: string, candidates: Iterable<string>): string => {
  const [nearest] = [...candidates]
    .filter((candidate) => candidate !== name)
    .sort((a, b) => distance(name, a) - distance(name, b));
  return nearest ? ` Did you mean ${describe(nearest)}?` : '';
};

/** Levenshtein's distance, worked out a row at a time. */
export const distance = (from: string, to: string): number => {
  let above = [...Array(to.length + 1).keys()];
  for (const letter of clip(from)) {
    let left = Infinity;
    above = above.map(
      (edits, i) =>
        (left = Math.min(
          left + 1,
          edits + 1,
          i ? above[i - 1] + +(letter !== to[i - 1]) : Infinity,
        )),
    );
  }
  return above[to.length];
};
