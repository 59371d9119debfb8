/** An action or a strategy ended without one of the outcomes that its caller needs. */
export class OutcomeError extends Error {
  override name = 'OutcomeError';
}
