import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../../support/helpers';
import { run, temporaryFolder } from './processes';

const INSTALL = ['install', '--no-audit', '--no-fund', '--prefer-offline'];

let packed = process.env.EARSHOT_TARBALL;

/** The package as `npm pack` makes it. A run of whole suites has made it already. */
export function tarball() {
  if (!packed) {
    const folder = temporaryFolder();
    const output = run('npm', ['pack', '--silent', '--pack-destination', folder], { cwd: ROOT });
    packed = join(folder, output.trim().split('\n').at(-1));
  }
  return packed;
}

/**
 * A project outside the checkout with the package installed, the consumer fixtures, and links to
 * some other packages.
 */
export function consumer({ source = tarball(), links = {} } = {}) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  run('npm', [...INSTALL, source], { cwd: folder });
  cpSync(join(__dirname, '../fixtures/consumer'), folder, { recursive: true });
  for (const [name, modules] of Object.entries(links)) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(modules, name), link);
  }
  return folder;
}

/** A project with the package installed beside an empty package of that name and version. */
export function installBeside(name, version) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'peer'));
  writeFileSync(join(cwd, 'peer/package.json'), JSON.stringify({ name, version }));
  writeFileSync(
    join(cwd, 'package.json'),
    JSON.stringify({ dependencies: { [name]: 'file:peer' } }),
  );
  run('npm', [...INSTALL, '--install-links', tarball()], { cwd });
  return cwd;
}
