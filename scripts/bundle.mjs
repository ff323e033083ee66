// Joins the compiled simulator into dist/bundle, and compiles that ahead of time. See src/cli/radish-sim.ts.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { rollup } from 'rollup';

const INPUT = 'dist/src/cli/sim/main.js';
const FOLDER = 'dist/bundle';

const bundle = await rollup({
  input: INPUT,
  external: (id) => id !== INPUT && !id.startsWith('.') && !isAbsolute(id),
  preserveEntrySignatures: 'allow-extension',
  treeshake: false,
  onwarn(warning) {
    throw new Error(warning.message);
  },
  plugins: [
    {
      name: 'radish-sim',
      // Code that comes from V8's cache cannot use import() itself.
      renderDynamicImport: ({ chunk, targetChunk }) =>
        chunk.isEntry && !targetChunk ? { left: 'importModule(', right: ')' } : null,
      resolveImportMeta: (property) =>
        property === 'url' ? "require('node:url').pathToFileURL(__filename).href" : null,
    },
  ],
});
rmSync(FOLDER, { recursive: true, force: true });
await bundle.write({
  dir: FOLDER,
  format: 'cjs',
  entryFileNames: 'main.cjs',
  chunkFileNames: '[name].cjs',
  generatedCode: 'es2015',
  hoistTransitiveImports: false,
  externalLiveBindings: false,
});

const source = `(function (exports, require, __filename, importModule) {${readFileSync(`${FOLDER}/main.cjs`, 'utf8')}\n})`;
// Left to itself, V8 compiles a function only when it is first called.
setFlagsFromString('--no-lazy');
const script = new Script(source, { filename: 'radish-sim/dist/bundle/main.cjs' });
setFlagsFromString('--lazy');
writeFileSync(`${FOLDER}/main.cjs`, source);
writeFileSync(`${FOLDER}/main.cache`, script.createCachedData());
