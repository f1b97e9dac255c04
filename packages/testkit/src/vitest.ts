import { expect } from 'vitest';
import { isRun } from './harness/run-view.ts';
import type { Run } from './harness/run.ts';
import { matchers, type RunMatchers } from './vitest/matchers.ts';
import { summariseRun } from './vitest/run-snapshot.ts';

export { testScenarios } from './vitest/test-scenarios.ts';

declare module 'vitest' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-explicit-any, @typescript-eslint/no-unused-vars -- it must repeat vitest's own declaration
  interface Matchers<T = any> extends RunMatchers {}
}

expect.extend(matchers);
expect.addSnapshotSerializer({
  test: isRun,
  serialize: (run: Run, _config, indentation) => summariseRun(run).join(`\n${indentation}`),
});
