import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as BullMQ from 'bullmq';
import { isNotInstalled } from '../core/util/runtime';
import { loadDevalue } from './arguments/devalue';

// package.json accepts any version of these, so that the core installs beside any. Each is loaded
// when needed, by a literal `require` that a bundler can follow. Within `try`, a bundler passes over
// a package that is missing, as it is in a Nest application without a queue.
const PEERS = {
  bullmq: { oldest: 6, newest: 6, load: loadBullmq },
  devalue: { oldest: 6, newest: 6, load: loadDevalue },
  ioredis: { oldest: 5, newest: Infinity, load: loadIoredis },
};

export type Peer = keyof typeof PEERS;

export const bullmq = once(PEERS.bullmq.load);
export const devalue = once(PEERS.devalue.load);

/** Throws an error that says what to install, if a package is missing or has a wrong version. */
export function requirePeers(peers: Peer[]): void {
  for (const peer of peers) checkVersion(peer);
  const missing = peers.filter(isMissing);
  if (missing.length === 0) return;
  const command = `npm install ${missing.join(' ')}`;
  throw new Error(`earshot/bullmq needs ${missing.join(' and ')}. Install with: ${command}`);
}

/* eslint-disable no-useless-catch -- The `try` is for bundlers. */
function loadBullmq(): typeof BullMQ {
  try {
    return require('bullmq');
  } catch (error) {
    throw error;
  }
}

function loadIoredis(): unknown {
  try {
    return require('ioredis');
  } catch (error) {
    throw error;
  }
}

/* eslint-enable no-useless-catch */

function checkVersion(peer: Peer): void {
  const version = installedVersion(peer);
  if (version === undefined) return;
  const { oldest, newest } = PEERS[peer];
  const major = parseInt(version);
  if (major >= oldest && major <= newest) return;
  const wanted = oldest === newest ? oldest : `${oldest} or later`;
  throw new Error(
    `earshot/bullmq needs ${peer} ${wanted}, but found ${version}. ` +
      `Install it with: npm install ${peer}@${oldest}`,
  );
}

/** `undefined` if it isn't in a node_modules folder, as in a bundle. */
function installedVersion(peer: Peer): string | undefined {
  if (typeof __filename === 'undefined') return undefined;
  // The file is searched for, because a package needn't export it.
  const folders = createRequire(__filename).resolve.paths(peer) ?? [];
  const manifest = folders.map((folder) => join(folder, peer, 'package.json')).find(existsSync);
  return manifest && JSON.parse(readFileSync(manifest, 'utf8')).version;
}

// Any other failure is thrown again at first use, which for devalue may never come.
function isMissing(peer: Peer): boolean {
  return isNotInstalled(loadingErrorOf(peer), peer);
}

function loadingErrorOf(peer: Peer): NodeJS.ErrnoException | undefined {
  try {
    PEERS[peer].load();
    return undefined;
  } catch (error) {
    return error as NodeJS.ErrnoException;
  }
}

function once<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= compute();
    return value;
  };
}
