import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as BullMQ from 'bullmq';
import { isNotInstalled } from '../core/util/runtime';
import { loadDevalue } from './serializer/devalue';

// The optional peer dependencies, with the major versions that work. package.json accepts any
// version, so that the core installs beside any. Each is loaded at first use, by a literal
// `require` that a bundler can follow. Inside a `try`, a bundler skips a package that is missing,
// as these are in a Nest application without a queue.
const PEERS = {
  bullmq: { oldest: 6, newest: 6, load: loadBullmq },
  devalue: { oldest: 6, newest: 6, load: loadDevalue },
  ioredis: { oldest: 5, newest: Infinity, load: loadIoredis },
};

export type Peer = keyof typeof PEERS;

/** Returns the module `bullmq`, which it loads at first use. */
export const bullmq = once(PEERS.bullmq.load);
/** Returns the module `devalue`, which it loads at first use. */
export const devalue = once(PEERS.devalue.load);

/** Throws an error that says what to install, if a package is missing or has a wrong version. */
export function requirePeers(peers: Peer[]): void {
  for (const peer of peers) checkVersion(peer);
  const missing = peers.filter(isMissing);
  if (missing.length === 0) return;
  const command = `npm install ${missing.join(' ')}`;
  throw new Error(`earshot/bullmq needs ${missing.join(' and ')}. Install with: ${command}`);
}

/** Whether the installed BullMQ is older than this version. In a bundle that is unknown, and false. */
export function isBullmqOlderThan(version: string): boolean {
  const installed = installedVersion('bullmq');
  return installed !== undefined && installed.localeCompare(version, 'en', { numeric: true }) < 0;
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

/** Returns a peer's version, or `undefined` if it isn't in node_modules, as in a bundle. */
function installedVersion(peer: Peer): string | undefined {
  if (typeof __filename === 'undefined') return undefined;
  // package.json can't be required, because a package needn't export it.
  const folders = createRequire(__filename).resolve.paths(peer) ?? [];
  const manifest = folders.map((folder) => join(folder, peer, 'package.json')).find(existsSync);
  return manifest && JSON.parse(readFileSync(manifest, 'utf8')).version;
}

function isMissing(peer: Peer): boolean {
  try {
    PEERS[peer].load();
    return false;
  } catch (error) {
    // Any other error is thrown again at first use. A program may never need devalue.
    return isNotInstalled(error, peer);
  }
}

function once<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= compute();
    return value;
  };
}
