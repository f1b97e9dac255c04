import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { licencesOf } from '../../tsup.base.ts';

/** Large and needed by few runs, or with files that they find for themselves. */
const LEFT_OUT = ['@org/host', 'axios', 'jiti', 'jks-js', 'jsonc-parser', 'node-forge'];

/** The loader's libraries, which it requires by a name that no bundler can follow. */
const knownLibraries: Plugin = {
  name: 'known-libraries',
  setup(bundler) {
    const lines = Object.entries({ jiti: 'jiti', jsonc: 'jsonc-parser', yaml: 'yaml' }).map(
      ([name, library]) => `export const ${name}Library = () => require('${library}');`,
    );
    bundler.onLoad({ filter: /stage-kit.src.loading.libraries\.ts$/ }, () => ({ contents: lines.join('\n') }));
  },
};

/** Drops the loading of modules and the network. Given their flags, the starter takes the whole program. */
const evalAlone: Plugin = {
  name: 'eval-alone',
  setup(bundler) {
    bundler.onResolve({ filter: /\/(wire-flags|fetch-text)\.ts$|^yaml$/ }, ({ path }) => ({ path, external: true }));
    bundler.onResolve({ filter: /./ }, ({ kind, path, importer, resolveDir }) => {
      if (kind === 'dynamic-import' && /[\\/]loading[\\/]/.test(importer)) return { path, external: true };
      const isReexported = /[\\/](loader|basics)\.ts$/.test(importer) && path.startsWith('.');
      return isReexported ? { path: join(resolveDir, path), sideEffects: false } : undefined;
    });
  },
};

const OPTIONS = {
  tsconfig: '../../tsconfig.json',
  platform: 'node',
  target: 'node20',
  bundle: true,
  logLevel: 'warning',
} satisfies BuildOptions;

/** Writes a program as one function for src/cli/start.ts to call, and gives its text. */
async function writeScript(entry: string, outfile: string, plugins: Plugin[]): Promise<string> {
  const { outputFiles, metafile } = await build({
    ...OPTIONS,
    entryPoints: [entry],
    external: LEFT_OUT,
    define: { 'import.meta.url': 'MODULE_URL' },
    plugins: [knownLibraries, ...plugins],
    minifyWhitespace: true,
    lineLimit: 200,
    legalComments: 'none',
    metafile: true,
    write: false,
  });
  // A script that comes from V8's cache cannot `import()`, so its starter does that for it.
  const code = outputFiles[0]?.text.replaceAll(/\bimport\((?=\s*")/g, 'importPackage(');
  const licences = licencesOf(Object.keys(metafile.inputs)).replaceAll('*/', '* /');
  const script = `(function (require, importPackage, MODULE_URL) {'use strict';${code}})\n/*\n${licences}*/\n`;
  writeFileSync(outfile, script);
  return script;
}

/**
 * Bundles the `testkit` command as one script, `eval` as a smaller one, and their starter. A run takes milliseconds, so
 * the command's time is that of loading it, which as some seventy ES modules takes twice as long.
 */
export async function buildCommand(): Promise<void> {
  const scripts = await Promise.all([
    writeScript('src/cli/main.ts', 'dist/program.cjs', []),
    writeScript('src/cli/eval-main.ts', 'dist/eval.cjs', [evalAlone]),
  ]);
  const hash = createHash('sha256').update(scripts.join()).digest('hex').slice(0, 16);
  await build({
    ...OPTIONS,
    entryPoints: ['src/cli/start.ts'],
    outfile: 'dist/start.cjs',
    // Only the cache's folder is taken from the loader.
    alias: { '@org/stage-kit/loader': '../stage-kit/src/loading/modules/transform-cache.ts' },
    define: { 'import.meta.dirname': '__dirname', SCRIPTS_HASH: JSON.stringify(hash) },
  });
}
