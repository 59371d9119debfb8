// Builds dist/. Node and test runners get CommonJS, which gives `import` and `require` one
// instance. Bundlers get ES modules, which they can shake. In both, the core is one file: calls
// within a file are faster than calls between modules.
import { readFileSync } from 'node:fs';
import ts from 'typescript';

const entries = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(
  ({ types }) => types,
);
const { compilerOptions } = ts.readConfigFile('tsconfig.json', ts.sys.readFile).config;

const typescript = {
  name: 'typescript',
  resolveId: (name, importer) =>
    importer && ts.resolveModuleName(name, importer, {}, ts.sys).resolvedModule?.resolvedFileName,
  transform(source, fileName) {
    const { outputText, sourceMapText } = ts.transpileModule(source, {
      fileName,
      compilerOptions: { ...compilerOptions, module: 'esnext', sourceMap: true },
    });
    return { code: outputText.replace(/^\/\/# sourceMappingURL=.*$/m, ''), map: sourceMapText };
  },
};

// V8 inlines about 900 bytes of bytecode into one function. If it puts the broadcast loop into a
// caller, the delivery no longer fits into the loop, and broadcasts take half as long again for the
// life of the process. It never inlines a function of over 460 bytes, so a function marked
// `// @noinline` gets that much code that never runs. Bundles are left small instead.
const PADDING = `if (this === 0) { ${'this.x(0, 0, 0); '.repeat(16)}}`;
const noInline = {
  name: 'noinline',
  renderChunk(code, _chunk, { format }) {
    // It takes the comment's line, so the source map still holds.
    return format === 'cjs' ? { code: code.replaceAll('// @noinline', PADDING), map: null } : null;
  },
};

const isMain = (id) => /[\\/]lib[\\/]index\.ts$/.test(id);
const isCore = (id, graph) =>
  graph.getModuleInfo(id).importers.some((importer) => isMain(importer) || isCore(importer, graph));

function build(chosen, dir, format, extension) {
  const names = chosen.map(({ types }) => types.slice('./dist/'.length, -'.d.ts'.length));
  return {
    input: Object.fromEntries(names.map((name) => [name, `lib/${name}.ts`])),
    external: /^node:/,
    plugins: [typescript, noInline],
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
