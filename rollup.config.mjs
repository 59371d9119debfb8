// Builds dist/. Node and test runners get CommonJS, which gives `import` and `require` one
// instance. Bundlers get ES modules, which they can shake. In both, the core is one file: calls
// within a file are faster than calls between modules.
import { readFileSync } from 'node:fs';
import ts from 'typescript';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.values(manifest.exports).filter(({ types }) => types);
const { compilerOptions } = ts.readConfigFile('tsconfig.json', ts.sys.readFile).config;

function transpile(source, fileName) {
  const { outputText, sourceMapText } = ts.transpileModule(source, {
    fileName,
    compilerOptions: { ...compilerOptions, module: 'esnext', sourceMap: true },
  });
  return { code: outputText.replace(/^\/\/# sourceMappingURL=.*$/m, ''), map: sourceMapText };
}

/** By file, so that the two formats share the work. */
const transpiled = new Map();

const typescript = {
  name: 'typescript',
  resolveId: (name, importer) =>
    importer && ts.resolveModuleName(name, importer, {}, ts.sys).resolvedModule?.resolvedFileName,
  transform(source, fileName) {
    if (!transpiled.has(fileName)) transpiled.set(fileName, transpile(source, fileName));
    return transpiled.get(fileName);
  },
};

// The source reads only the version from package.json, so the rest stays out of users' bundles.
const versionOnly = {
  name: 'version',
  resolveId: (name) => (name.endsWith('/package.json') ? '\0version' : null),
  load: (id) => (id === '\0version' ? `export const version = '${manifest.version}';` : null),
};

const isMain = (id) => /[\\/]lib[\\/]index\.ts$/.test(id);
const isCore = (id, graph) =>
  graph.getModuleInfo(id).importers.some((importer) => isMain(importer) || isCore(importer, graph));

function build(chosen, dir, format, extension) {
  const names = chosen.map(({ types }) => types.slice('./dist/'.length, -'.d.ts'.length));
  return {
    input: Object.fromEntries(names.map((name) => [name, `lib/${name}.ts`])),
    external: /^node:/,
    plugins: [versionOnly, typescript],
    // An import cycle is one of rollup's warnings.
    onwarn(warning) {
      throw new Error(warning.message);
    },
    output: {
      dir,
      format,
      sourcemap: true,
      generatedCode: { constBindings: true },
      hoistTransitiveImports: false,
      manualChunks: (id, graph) => (isCore(id, graph) ? 'core' : undefined),
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `shared/[name].${extension}`,
    },
  };
}

export default [
  build(entries, 'dist', 'cjs', 'js'),
  build(
    entries.filter(({ module }) => module),
    'dist/esm',
    'es',
    'mjs',
  ),
];
