import { expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';

// With SHARE set, the main thread's first run waits until a worker has taken one, however slowly that starts.
const STAGE = `
  import { existsSync, writeFileSync } from 'node:fs';
  import { isMainThread } from 'node:worker_threads';
  import { defineStage, TaskResult } from '@org/stage-kit';
  async function execute({ context: { n } }) {
    if (!isMainThread) writeFileSync('worker-ran', '');
    if (!isMainThread && n === 5) process.exit(3);
    while (process.env.SHARE && !existsSync('worker-ran')) await new Promise((resolve) => setTimeout(resolve, 20));
    console.log('stage', n);
    return n === 3 ? TaskResult.terminal({ message: 'Three fails.' }) : TaskResult.succeeded({ outputs: { n } });
  }
  export default defineStage({ type: 'echo', tasks: [{ name: 'echo', execute }] });`;

it(
  'runs scenarios in workers with the same output, reports and exit status, even if a worker dies',
  { timeout: 120_000 },
  async () => {
    const scenarios = Array.from({ length: 8 }, (_each, n) => ({ name: `n ${n}`, context: { n } }));
    const project = createProject({
      'echo.ts': STAGE,
      'echo.scenarios.json': JSON.stringify({ watchdog: '100s', scenarios }),
    });
    async function run(workers, env) {
      const args = ['run', 'echo.ts', '--coverage', '--junit', 'junit.xml', '--workers', workers];
      const { status, stdout } = await project.testkit(args, { env });
      return { status, stdout, junit: project.read('junit.xml').replace(/ time="[^"]*"/g, '') };
    }
    const alone = await run('1');
    expect(alone).toMatchObject({ status: 1, stdout: expect.stringContaining('7 passed, 1 failed') });
    expect(await run('2', { SHARE: '1' })).toEqual(alone);
  },
);
