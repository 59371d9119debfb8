// Installs the packages of each folder given (by default, the project's), unless they match its
// lock file already.
const { execSync } = require('node:child_process');
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const packagesOf = (file) =>
  existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).packages : {};

for (const folder of process.argv.length > 2 ? process.argv.slice(2) : ['.']) {
  const installed = packagesOf(join(folder, 'node_modules/.package-lock.json'));
  const isMissing = ([path, { version, optional }]) =>
    path !== '' &&
    !optional &&
    (installed[path]?.version !== version || !existsSync(join(folder, path)));
  if (Object.entries(packagesOf(join(folder, 'package-lock.json'))).some(isMissing))
    execSync('npm ci --include=dev', { cwd: folder, stdio: 'inherit' });
}
