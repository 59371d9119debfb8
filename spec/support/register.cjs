// Registers ts-node with a cache on disk. Without the cache, each process that runs specs would
// spend seconds on compiling the same files.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { join } = require('node:path');

const ROOT = join(__dirname, '../..');
const CACHE = join(ROOT, 'node_modules/.cache/earshot-specs');

/** ts-node calls this to make its transpiler. */
exports.create = ({ service }) => {
  const ts = require('typescript');
  const compilerOptions = { ...service.config.options, module: ts.ModuleKind.CommonJS };
  const settings = ts.version + JSON.stringify(compilerOptions);
  fs.mkdirSync(CACHE, { recursive: true });

  function transpile(source, { fileName }) {
    const hash = createHash('sha256').update(settings).update(fileName).update(source);
    const file = join(CACHE, `${hash.digest('hex')}.json`);
    if (fs.existsSync(file)) return JSON.parse(fs.readFileSync(file, 'utf8'));

    const options = { fileName, compilerOptions, reportDiagnostics: true };
    const output = ts.transpileModule(source, options);
    if (output.diagnostics.some((diagnostic) => diagnostic.file)) return output;
    const { outputText, sourceMapText } = output;
    // The rename keeps other processes from reading a file that is half written.
    fs.writeFileSync(`${file}.${process.pid}`, JSON.stringify({ outputText, sourceMapText }));
    fs.renameSync(`${file}.${process.pid}`, file);
    return { outputText, sourceMapText };
  }
  return { transpile };
};

require('ts-node').register({ projectSearchDir: ROOT, transpiler: __filename });
