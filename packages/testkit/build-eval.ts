import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { licencesOf } from '../../tsup.base.ts';

/** Drops the loading of modules and the network. Given their flags, bin/testkit.js starts the whole program. */
const leaveOutTheRest: Plugin = {
  name: 'leave-out-the-rest',
  setup(bundler) {
    bundler.onResolve({ filter: /\/(wire-flags|fetch-text)\.ts$/ }, ({ path }) => ({ path, external: true }));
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
  external: ['yaml'],
  banner: { js: "const MODULE_URL = require('node:url').pathToFileURL(__filename).href;" },
  define: { 'import.meta.url': 'MODULE_URL' },
  plugins: [leaveOutTheRest],
  bundle: true,
  minify: true,
  metafile: true,
  logLevel: 'warning',
} satisfies BuildOptions;

/**
 * Bundles `testkit eval` as one script, and its starter. An evaluation takes a millisecond, so the command's time is
 * that of loading it, which as ES modules takes about three times as long.
 */
export async function buildEval(): Promise<void> {
  const outfile = 'dist/eval.cjs';
  const { metafile } = await build({ ...OPTIONS, entryPoints: ['src/cli/eval-main.ts'], outfile });
  appendFileSync(outfile, `/*\n${licencesOf(Object.keys(metafile.inputs)).replaceAll('*/', '* /')}*/\n`);

  const hash = createHash('sha256').update(readFileSync(outfile)).digest('hex').slice(0, 16);
  await build({
    ...OPTIONS,
    entryPoints: ['src/cli/start-eval.ts'],
    outfile: 'dist/start-eval.cjs',
    define: { ...OPTIONS.define, 'import.meta.dirname': '__dirname', BUNDLE_HASH: JSON.stringify(hash) },
  });
}
