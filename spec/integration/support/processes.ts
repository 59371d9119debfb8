import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The node_modules of one of the folders in tools/. */
export const toolsOf = (name) => join(__dirname, '../tools', name, 'node_modules');

export const TOOLS = toolsOf('package');

const [children, folders] = [new Set(), []];
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

/** A folder outside the checkout, removed when the specs end. */
export function temporaryFolder() {
  folders.push(realpathSync(mkdtempSync(join(tmpdir(), 'earshot-'))));
  return folders.at(-1);
}

/** Runs a command to its end and returns its output. Throws with that output if it fails. */
export function run(command, args, options = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    encoding: 'utf8',
    timeout: 600_000,
    ...options,
  });
  if (status !== 0)
    throw new Error(`${command} ${args.join(' ')} failed: ${error ?? ''}\n${stdout}${stderr}`);
  return stdout;
}

/** Starts a process, which is killed when the specs end at the latest. */
export function start(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  children.add(child);
  const handle = {
    output: '',
    errors: '',
    exited: once(child, 'close').then(([code]) => (children.delete(child), code)),
    signal: (signal) => child.kill(signal),
    stop: (signal = 'SIGKILL') => (child.kill(signal), handle.exited),
  };
  child.stdout.on('data', (data) => (handle.output += data));
  child.stderr.on('data', (data) => (handle.errors += data));
  return handle;
}

// Each process takes its ports from a range of its own, below those that the system hands out. So
// no other process takes the port of a server that a spec has stopped, or has yet to start.
const [FIRST_PORT, RANGE_SIZE, RANGE_COUNT] = [20_000, 100, 120];
let portRange;
let portCount = 0;

/** Listens on the port. Gives `undefined` if it is taken. */
async function tryToListen(port) {
  const server = createServer((socket) => socket.destroy()).listen(port, '127.0.0.1');
  return once(server.unref(), 'listening').then(
    () => server,
    () => undefined,
  );
}

/** Gives the first port of a free range, and reserves the range by listening on that port. */
async function reservePortRange() {
  for (let i = 0; i < RANGE_COUNT; i++) {
    const first = FIRST_PORT + ((process.pid + i) % RANGE_COUNT) * RANGE_SIZE;
    if (await tryToListen(first)) return first;
  }
  throw new Error('Every range of ports is taken.');
}

/** A loopback port on which nothing listens. */
export async function sparePort() {
  const first = await (portRange ??= reservePortRange());
  for (let i = 1; i < RANGE_SIZE; i++) {
    const port = first + 1 + (portCount++ % (RANGE_SIZE - 1));
    const server = await tryToListen(port);
    if (server) return new Promise((resolve) => server.close(() => resolve(port)));
  }
  throw new Error(`Every port after ${first} is taken.`);
}
