/** A job's data is such that no worker could ever read it. */
export class BrokenJobError extends Error {
  override name = 'BrokenJobError';
}
