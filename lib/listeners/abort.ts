/**
 * Returns a signal's abort reason, or an `AbortError` on older runtimes, which have no `reason`.
 */
export function abortReason(signal: AbortSignal): unknown {
  if (signal.reason !== undefined) return signal.reason;
  return Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' });
}
