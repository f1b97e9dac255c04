// Holds each built entry point against its report in api/. With --update, rewrites the reports instead.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { publishedPackages, ROOT } from './published-packages.js';

const update = process.argv.includes('--update');
const scratch = mkdtempSync(join(tmpdir(), 'api-reports-'));
const reportFolder = join(ROOT, 'api');
mkdirSync(reportFolder, { recursive: true });

function isUnchanged(folder, types, reportFileName) {
  const entry = join(folder, types);
  const compilerOptions = { module: 'ESNext', moduleResolution: 'Bundler', target: 'ES2023', skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions: { ...compilerOptions, types: ['node'] }, files: [entry] } },
      apiReport: {
        enabled: true,
        reportFileName,
        reportFolder,
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
    },
  });
  const messageCallback = (message) => (message.handled = true);
  return !Extractor.invoke(config, { localBuild: update, messageCallback }).apiReportChanged;
}

for (const { folder, manifest } of publishedPackages()) {
  for (const [subpath, { types }] of Object.entries(manifest.exports)) {
    if (types === undefined) continue;
    const name = manifest.name + subpath.slice(1);
    if (isUnchanged(folder, types, name.replace('@org/', '').replaceAll('/', '.')) || update) continue;
    console.error(`The API of ${name} has changed. If that is meant, run "npm run api:update" and add a changeset.`);
    process.exitCode = 1;
  }
}
rmSync(scratch, { recursive: true });
