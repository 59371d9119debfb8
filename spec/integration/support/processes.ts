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
    timeout: 240_000,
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

export async function sparePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
