import { appendFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licencesOf, packageBuild } from '../../tsup.base.ts';

/** Bundles the report page. Its script ends with its libraries' licences, because each report is a copy of them. */
async function buildPage(): Promise<void> {
  const { metafile } = await build({
    absWorkingDir: process.cwd(),
    entryPoints: { page: 'src/reporters/html/page/main.tsx' },
    outdir: 'dist/page',
    tsconfigRaw: { compilerOptions: { jsx: 'react-jsx', jsxImportSource: 'preact' } },
    bundle: true,
    minify: true,
    metafile: true,
    legalComments: 'none',
    target: 'es2023',
    logLevel: 'warning',
  });
  const licences = licencesOf(Object.keys(metafile.inputs));
  appendFileSync('dist/page/page.js', `/*\n${licences.replaceAll('*/', '* /')}*/\n`);
}

export default packageBuild({
  entry: { index: 'src/index.ts', vitest: 'src/vitest.ts', cli: 'src/cli/main.ts', worker: 'src/cli/worker.ts' },
  external: ['@org/testkit'],
  onSuccess: buildPage,
});
