import { saveFile } from '../documents/save-file.ts';
import type { Run } from '../harness/run.ts';
import { describeRun, type ReportedRun } from './describe-run.ts';
import { renderPage } from './render-page.ts';
import type { FindingData } from './report-data.ts';

/** A finding of `check`, with the run that shows it. */
export interface ReportedFinding {
  readonly kind: string;
  readonly message: string;
  readonly story?: string | readonly string[];
  readonly reproduce?: string;
  readonly run?: Run;
}

export interface Report {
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
