import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';

it("a stack from the command shows the kit's TypeScript files, at the right lines", async () => {
  const project = createProject({
    'stage.ts': `import { defineStage, TaskResult } from '@org/stage-kit';
      const execute = () => (console.error(new Error('here').stack), TaskResult.succeeded());
      export default defineStage({ type: 'a', tasks: [{ name: 'a', execute }] });`,
  });
  const { stderr } = await project.testkit(['run', 'stage.ts']);
  expect(stderr).toMatch(/^Error: here\n {4}at .*stage\.ts:2:/);
  expect(stderr).not.toContain('/dist/');
  const [, file, line] = /([^\s(]+engine\/src\/calls\/invoke\.ts):(\d+)/.exec(stderr);
  expect(readFileSync(file, 'utf8').split('\n')[line - 1]).toContain('run(call)');
});
