/** Writes each half of a broken surrogate pair as JSON does. PostgreSQL refuses such a half. */
export function escapeLoneSurrogates(text: string): string {
  return text.replace(/\p{Surrogate}/gu, (unit) => JSON.stringify(unit).slice(1, -1));
}
