/** Whether `require` failed because this very package isn't installed. */
export function isNotInstalled(error: unknown, name: string): boolean {
  const { code, message } = Object(error) as NodeJS.ErrnoException;
  return code === 'MODULE_NOT_FOUND' && message.includes(`'${name}'`);
}

/** Loads an entry's optional peer, or throws what to install. */
export function loadPeer<T>(entry: string, name: string, load: () => T): T {
  try {
    return load();
  } catch (cause) {
    if (!isNotInstalled(cause, name)) throw cause;
    throw new Error(`${entry} needs ${name}. Install it with: npm install ${name}`, { cause });
  }
}
