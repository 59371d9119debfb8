import type * as BullMQ from 'bullmq';

/** The part of devalue that is used. Its own types can't be imported from CommonJS. */
interface Devalue {
  stringify(value: unknown, reducers: Record<string, (value: any) => unknown>): string;
  parse(text: string, revivers: Record<string, (value: any) => unknown>): unknown;
}

// Optional peers are loaded when needed, each by a literal `require` that a bundler can follow.
const LOADERS = {
  bullmq: (): typeof BullMQ => require('bullmq'),
  devalue: (): Devalue => require('devalue'),
  ioredis: (): unknown => require('ioredis'),
};

type Peer = keyof typeof LOADERS;

function lazy<P extends Peer>(peer: P): () => ReturnType<(typeof LOADERS)[P]> {
  let loaded: unknown;
  return () => (loaded ??= LOADERS[peer]()) as never;
}

export const bullmq = lazy('bullmq');
export const devalue = lazy('devalue');

/** Throws an error that says what to install, if any of these packages is missing. */
export function requirePeers(peers: Peer[]): void {
  const missing = peers.filter((peer) => {
    try {
      LOADERS[peer]();
      return false;
    } catch (error) {
      // Any other failure is thrown again at first use. Jest can't load devalue, and may never need
      // it.
      const { code, message } = error as NodeJS.ErrnoException;
      return code === 'MODULE_NOT_FOUND' && message.includes(`'${peer}'`);
    }
  });
  if (missing.length > 0) {
    throw new Error(
      `earshot/bullmq needs ${missing.join(' and ')}. Install with: npm install ${missing.join(' ')}`,
    );
  }
}
