/** Whether a value is a revoked Proxy, of which nothing can be read. */
export function isRevoked(value: unknown): boolean {
  try {
    // It runs no trap, and throws for nothing else.
    Array.isArray(value);
    return false;
  } catch {
    return true;
  }
}
