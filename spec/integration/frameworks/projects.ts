import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, until } from '../../support/helpers';
import { compile } from '../../support/types';
import { consumer } from '../support/consumer';
import { sparePort, start, toolsOf } from '../support/processes';
import { COMPILERS, linksTo } from '../support/sample-project';

export const FRAMEWORKS = toolsOf('frameworks');

/** A development server compiles on demand, which takes long on a busy machine. */
export const WAIT_LIMIT = 4 * 60_000;

/** The compiler options of a project that Vite or esbuild bundles for a browser. */
export const BROWSER_OPTIONS = {
  lib: ['es2022', 'dom'],
  module: 'esnext',
  moduleResolution: 'bundler',
  jsx: 'react-jsx',
  noEmit: true,
};

/** The code of a recipe's `framework` fences, by the path in each one's first line. */
export function filesOf(recipe) {
  const text = readFileSync(join(ROOT, 'docs/recipes', recipe), 'utf8');
  const fences = [...text.matchAll(/^```tsx? framework\n(.*?)^```/gms)];
  return Object.fromEntries(fences.map(([, code]) => [pathOf(code), code]));
}

function pathOf(code) {
  const path = /^\/\/ (\S+\.tsx?)\n/.exec(code)?.[1];
  if (!path) throw new Error(`This sample doesn't begin with its path:\n${code}`);
  return path;
}

/** Those of the files that are in a folder. */
export function inFolder(folder, files) {
  const entries = Object.entries(files).filter(([path]) => path.startsWith(`${folder}/`));
  return Object.fromEntries(entries);
}

/** Replaces some text in a sample. Throws if the sample no longer has that text. */
export function replaced(code, text, replacement) {
  if (!code.includes(text)) throw new Error(`This sample lacks ${text}:\n${code}`);
  return code.replace(text, replacement);
}

export function writeFiles(folder, files) {
  for (const [path, code] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), code);
  }
}

export function editFile(folder, path, text, replacement) {
  const code = readFileSync(join(folder, path), 'utf8');
  writeFiles(folder, { [path]: replaced(code, text, replacement) });
}

/** A project with the packed package, links to some of the frameworks' packages, and these files. */
export function project({ packages, options, files }) {
  const folder = consumer({ links: linksTo(FRAMEWORKS, ...packages) });
  const compilerOptions = { strict: true, skipLibCheck: true, target: 'es2022', ...options };
  writeFiles(folder, {
    'package.json': JSON.stringify({ private: true, type: 'module' }),
    'tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
    ...files,
  });
  return folder;
}

/** Runs the compiler in a project, and gives its errors. */
export const compileProject = (folder) => compile(COMPILERS['6'], folder);

/**
 * Runs Node with the arguments that `argumentsFor` gives for a spare port, and waits until that
 * port answers. The server is the process's handle, with its `url`.
 */
export async function startServer(cwd, argumentsFor, env = {}) {
  const port = await sparePort();
  const url = `http://127.0.0.1:${port}`;
  const server = start(process.execPath, argumentsFor(String(port)), {
    cwd,
    env: { ...process.env, ...env },
  });
  let hasExited = false;
  void server.exited.then(() => (hasExited = true));

  try {
    await until('the server answers', async () => hasExited || answers(url), WAIT_LIMIT);
    if (hasExited) throw new Error('The server has exited');
  } catch (error) {
    await stopServer(server);
    throw new Error(`${error.message}:\n${server.output}${server.errors}`, { cause: error });
  }
  return Object.assign(server, { url });
}

async function answers(url) {
  try {
    await fetch(`${url}/favicon.ico`, { method: 'HEAD', headers: NEW_CONNECTION });
    return true;
  } catch {
    return false;
  }
}

/** Lets the server end its own child processes, and kills it if it takes too long. */
export async function stopServer(server) {
  if (!server) return;
  const timer = setTimeout(() => server.signal('SIGKILL'), 30_000);
  await server.stop('SIGTERM');
  clearTimeout(timer);
}

/** On a busy machine, a server may close an idle connection just as a request reuses it. */
export const NEW_CONNECTION = { connection: 'close' };

/** Asks a recipe's server to cancel an order, and gives the response's status and text. */
export async function cancelOrder(server, id) {
  const response = await fetch(`${server.url}/orders/${id}/cancel`, {
    method: 'POST',
    headers: { ...NEW_CONNECTION, 'content-type': 'application/json', 'x-request-id': `for-${id}` },
    body: '{}',
  });
  return { status: response.status, text: await response.text() };
}

let markerCount = 0;

/**
 * Gives all the lines that the server has logged so far. Its output may arrive after its responses,
 * so this cancels one more order and waits for the line about that.
 */
export async function logOf(server) {
  const id = `marker-${++markerCount}`;
  const { status, text } = await cancelOrder(server, id);
  if (status !== 200) throw new Error(`The server sent ${status}: ${text}\n${server.errors}`);
  await until(`${id} is logged`, () => server.output.includes(`order ${id}\n`), WAIT_LIMIT);
  return server.output.split('\n');
}

/** The lines that the server's listeners have logged about an order. */
export async function linesAbout(server, id) {
  const lines = await logOf(server);
  return lines.filter((line) => line.endsWith(`order ${id}`));
}
