// Joins the compiled modules into the few CommonJS files that bin/bigboard.js runs. Node loads those in half the time.
import { readdirSync, rmSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { rollup } from 'rollup';

const COMPILED = join(import.meta.dirname, '../dist');
const BUNDLE = join(COMPILED, 'bundle');
const META = { dirname: '__dirname', url: "require('node:url').pathToFileURL(__filename).href" };

const build = await rollup({
  input: join(COMPILED, 'cli/main.js'),
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  treeshake: false,
  plugins: [{ name: 'import-meta', resolveImportMeta: (property) => META[property] }],
  onwarn({ message }) {
    throw new Error(message);
  },
});

/** A stack trace then tells where the source is. */
const afterLastModule = ({ facadeModuleId, moduleIds }) =>
  relative(COMPILED, facadeModuleId ?? moduleIds.at(-1))
    .replaceAll('/', '.')
    .replace(/js$/, 'cjs');

const { output } = await build.write({
  dir: BUNDLE,
  format: 'cjs',
  entryFileNames: afterLastModule,
  chunkFileNames: afterLastModule,
  generatedCode: 'es2015',
  interop: 'compat',
  externalLiveBindings: false,
  hoistTransitiveImports: false,
});
const written = new Set(output.map(({ fileName }) => fileName));
for (const name of readdirSync(BUNDLE)) if (!written.has(name)) rmSync(join(BUNDLE, name));
