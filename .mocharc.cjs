// Mocha adds a configuration's `spec` to the files that are named. So the specs that need no server
// are chosen here, and only when none is named. The settings are in .mocharc.json.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

const namesSpecs = process.argv.some((word) => /\.spec\.ts$|^(\.\/)?(spec|examples)\//.test(word));

// Each folder is listed, since a pattern for all would also search the integration specs' tools.
const folders = readdirSync(join(__dirname, 'spec'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !['integration', 'support'].includes(entry.name))
  .map(({ name }) => `spec/${name}/**/*.spec.ts`);

module.exports = {
  ...require('./.mocharc.json'),
  extension: ['spec.ts'],
  recursive: true,
  ignore: ['**/node_modules/**'],
  spec: namesSpecs ? [] : ['spec/*.spec.ts', ...folders, 'examples/**/*.spec.ts'],
};
