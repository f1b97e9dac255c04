import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { ROOT } from './needs.ts';

function build(): void {
  execFileSync(process.execPath, [join(ROOT, 'scripts/build-js.js')], { stdio: 'inherit' });
}

/** Builds what has changed before any test runs, so that none can pass against a stale `dist/`. */
export default function setup(project: TestProject): void {
  build();
  project.onTestsRerun(build);
}
