/** The server stored some of the jobs that it was sent together, and refused the others. */
export class RefusedJobsError extends Error {
  /** `reasons` has an entry for each job sent, which is `undefined` if that job was stored. */
  constructor(readonly reasons: readonly (Error | undefined)[]) {
    super(reasons.find((reason) => reason !== undefined)?.message);
  }
}
