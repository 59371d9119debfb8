// Compares the public types of each entry with its report in api/, and fails if they differ.
// With --update it writes the reports. It reads dist/, so build first.
const fs = require('node:fs');
const { join, resolve } = require('node:path');
const { CompilerState, Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const ts = require('typescript');
const manifest = require('../package.json');

const REPORTS = resolve('api');
const FRESH_REPORTS = resolve('node_modules/.cache/earshot-api');
const AUGMENTATIONS = 'augmentations.api.md';

const entries = Object.entries(manifest.exports)
  .filter(([, { types }]) => types)
  .map(([path, { types }]) => ({ name: path.replace('.', 'earshot').replace('/', '-'), types }));

function configFor({ name, types }) {
  const { compilerOptions } = ts.readConfigFile('tsconfig.json', ts.sys.readFile).config;
  const configObject = {
    projectFolder: resolve('.'),
    mainEntryPointFilePath: resolve(types),
    newlineKind: 'lf',
    compiler: { overrideTsconfig: { compilerOptions, files: [resolve(types)] } },
    apiReport: {
      enabled: true,
      reportFileName: name,
      reportFolder: FRESH_REPORTS,
      reportTempFolder: join(FRESH_REPORTS, 'temp'),
      // A type that isn't exported is still public if an exported one refers to it.
      includeForgottenExports: true,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: 'error' } },
      extractorMessageReporting: { default: { logLevel: 'none' } },
      tsdocMessageReporting: { default: { logLevel: 'none' } },
    },
  };
  return ExtractorConfig.prepare({ configObject, packageJsonFullPath: resolve('package.json') });
}

function writeEntryReports() {
  const configs = entries.map(configFor);
  const additionalEntryPoints = configs.map((config) => config.mainEntryPointFilePath);
  const compilerState = CompilerState.create(configs[0], { additionalEntryPoints });
  const messageCallback = (message) => {
    message.handled = message.logLevel !== 'error';
  };
  for (const config of configs) {
    const result = Extractor.invoke(config, { localBuild: true, compilerState, messageCallback });
    if (result.errorCount > 0) process.exit(1);
  }
}

/** API Extractor leaves out what the package adds to the types of chai, Jest and Vitest. */
function writeAugmentationReport() {
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  const names = fs.readdirSync('dist', { recursive: true });
  const files = names.filter((name) => /\.d\.m?ts$/.test(name)).sort();
  const blocks = files.flatMap((name) => {
    const text = fs.readFileSync(join('dist', name), 'utf8');
    const source = ts.createSourceFile(name, text, ts.ScriptTarget.Latest);
    const isAboutRunners = /^(chai|jest)[\\/]/.test(name);
    const isShown = (node) => ts.isModuleDeclaration(node) || (isAboutRunners && isType(node));
    const shown = source.statements.filter(isShown);
    return shown.map((node) => printer.printNode(ts.EmitHint.Unspecified, node, source));
  });
  const report = `## What earshot adds to other packages' types\n\n\`\`\`ts\n${blocks.join('\n\n')}\n\`\`\`\n`;
  fs.writeFileSync(join(FRESH_REPORTS, AUGMENTATIONS), report);
}

function isType(node) {
  return ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node);
}

function readReports(folder) {
  const names = fs.readdirSync(folder).filter((name) => name.endsWith('.api.md'));
  return new Map(names.map((name) => [name, fs.readFileSync(join(folder, name), 'utf8')]));
}

fs.rmSync(FRESH_REPORTS, { recursive: true, force: true });
fs.mkdirSync(FRESH_REPORTS, { recursive: true });
fs.mkdirSync(REPORTS, { recursive: true });
writeEntryReports();
writeAugmentationReport();

const fresh = readReports(FRESH_REPORTS);
const checkedIn = readReports(REPORTS);
const names = new Set([...fresh.keys(), ...checkedIn.keys()]);
const changed = [...names].filter((name) => fresh.get(name) !== checkedIn.get(name));

if (process.argv.includes('--update')) {
  for (const name of changed) {
    if (fresh.has(name)) fs.writeFileSync(join(REPORTS, name), fresh.get(name));
    else fs.rmSync(join(REPORTS, name));
  }
} else if (changed.length > 0) {
  console.error(`The public types differ from these reports in api/: ${changed.join(', ')}`);
  console.error(
    'Run "npm run api:update". Commit its diff if every released program still compiles.',
  );
  process.exitCode = 1;
}
