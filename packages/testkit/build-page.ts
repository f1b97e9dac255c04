import { appendFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licencesOf } from '../../tsup.base.ts';

/** Bundles the report page. Its script ends with its libraries' licences, because each report is a copy of them. */
export async function buildPage(): Promise<void> {
  const { metafile } = await build({
    entryPoints: { page: 'src/report/page/main.tsx' },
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
