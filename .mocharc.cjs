// Mocha adds a configuration's `spec` to the files that are named. So the specs that need no server
// are chosen here, and only when none is named. The settings are in .mocharc.json.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const settings = require('./.mocharc.json');

const names = (pattern) => process.argv.some((word) => pattern.test(word));
const namesSpecs = names(/\.spec\.ts$|^(\.\/)?(spec|examples)\//);
const usesServers = names(/spec\/integration/) || 'EARSHOT_SHARED_POSTGRES' in process.env;

// Each folder is listed, since a pattern for all would also search the integration specs' tools.
const folders = readdirSync(join(__dirname, 'spec'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !['integration', 'support'].includes(entry.name))
  .map(({ name }) => name);

// The slow folders come first, so that the parallel jobs end at about the same time.
const ordered = new Set(['types', 'outbox', ...folders]);
const patterns = [...ordered].map((name) => `spec/${name}/**/*.spec.ts`);

module.exports = {
  ...settings,
  // The integration specs start servers and processes, and several files run at once.
  timeout: usesServers ? 90_000 : settings.timeout,
  extension: ['spec.ts'],
  recursive: true,
  ignore: ['**/node_modules/**'],
  spec: namesSpecs ? [] : ['spec/*.spec.ts', ...patterns, 'examples/**/*.spec.ts'],
};
