// Installs the packages of each folder given (by default, the project's), unless they match its
// lock file already.
const { exec } = require('node:child_process');
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');

const INSTALLS_AT_ONCE = 3;

const runCommand = promisify(exec);

function packagesOf(lockFile) {
  if (!existsSync(lockFile)) return {};
  return JSON.parse(readFileSync(lockFile, 'utf8')).packages;
}

function needsInstall(folder) {
  const installed = packagesOf(join(folder, 'node_modules/.package-lock.json'));
  const isMissing = ([path, { version, optional }]) =>
    path !== '' &&
    !optional &&
    (installed[path]?.version !== version || !existsSync(join(folder, path)));
  return Object.entries(packagesOf(join(folder, 'package-lock.json'))).some(isMissing);
}

const folders = new Set(process.argv.length > 2 ? process.argv.slice(2) : ['.']);
const waiting = [...folders].filter(needsInstall);

/** Takes one folder after another from `waiting`, which several calls of this function share. */
async function installWaiting() {
  while (waiting.length > 0) {
    const cwd = waiting.shift();
    console.error(`Installing the packages of ${join(cwd, 'package.json')}`);
    try {
      await runCommand('npm ci --include=dev --no-audit', { cwd, maxBuffer: Infinity });
    } catch (error) {
      console.error(error.stdout, error.message);
      process.exitCode = 1;
    }
  }
}

for (let i = 0; i < INSTALLS_AT_ONCE; i++) void installWaiting();
