import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { saveFile } from '../../documents/save-file.ts';
import type { Run } from '../../runtime/run.ts';
import { describeRun, type ReportedRun } from './describe-run.ts';
import type { FindingData, ReportData } from './report-data.ts';

function readAsset(name: string): string {
  const packageFolder = dirname(createRequire(import.meta.url).resolve('@org/testkit/package.json'));
  return readFileSync(join(packageFolder, 'dist/page', name), 'utf8');
}

/** The page as one file. Users' text is in it only as JSON with no `<`, and its policy allows no request. */
export function renderPage(data: ReportData): string {
  // Within a script, HTML's parser looks for `</script`, and after `<!--` also for `<script`.
  const script = readAsset('page.js').replace(/<(?=\/?script|!--)/gi, '\\x3c');
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>testkit report</title>
<link rel="icon" href="data:,">
<style>${readAsset('page.css')}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="report">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}

/** A finding of `check`, with the run that shows it. */
interface ReportedFinding {
  readonly kind: string;
  readonly message: string;
  readonly story?: string | readonly string[];
  readonly reproduce?: string;
  readonly run?: Run;
}

interface Report {
  readonly title: string;
  readonly runs: readonly ReportedRun[];
  readonly findings?: readonly ReportedFinding[];
}

/** Writes the page that `--html` asks for. */
export function writeHtmlReport(file: string, report: Report): void {
  const runs = report.runs.map(describeRun);
  const findings = (report.findings ?? []).map(({ kind, message, story = [], reproduce, run }): FindingData => {
    const steps = typeof story === 'string' ? story.split('\n') : [...story];
    if (run) runs.push(describeRun({ name: kind, run }));
    return { kind, message, story: steps, reproduce, run: run && runs.length - 1 };
  });
  saveFile(file, renderPage({ title: report.title, runs, findings }));
}
