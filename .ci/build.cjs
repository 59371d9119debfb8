// Builds dist/, unless neither it nor what it is made from has changed since the last build.
const { spawn } = require('node:child_process');
const { createHash } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const { dirname, join } = require('node:path');

const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'rollup.config.mjs'];
const STAMP = 'node_modules/.cache/earshot-build';

function filesIn(folder) {
  if (!fs.existsSync(folder)) return [];
  const paths = fs.readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => fs.statSync(path).isFile()).sort();
}

function hashOf(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(fs.readFileSync(file));
  return hash.digest('hex');
}

async function succeeds(tool, ...args) {
  const child = spawn(process.execPath, [join('node_modules', tool), ...args], {
    stdio: 'inherit',
  });
  const [code] = await once(child, 'close');
  return code === 0;
}

async function build() {
  const sources = hashOf([...SETTINGS.filter(fs.existsSync), ...filesIn('lib')]);
  const stamp = () => `${sources} ${hashOf(filesIn('dist'))}`;
  if (fs.existsSync(STAMP) && fs.readFileSync(STAMP, 'utf8') === stamp()) return;

  fs.rmSync('dist', { recursive: true, force: true });
  const steps = await Promise.all([
    // `npm run typecheck` does the checking.
    succeeds('typescript/bin/tsc', '--emitDeclarationOnly', '--noCheck'),
    succeeds('rollup/dist/bin/rollup', '--config', '--silent'),
  ]);
  if (steps.includes(false)) process.exit(1);
  fs.mkdirSync(dirname(STAMP), { recursive: true });
  fs.writeFileSync(STAMP, stamp());
}

void build();
