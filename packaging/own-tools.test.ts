import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { ROOT } from '../test-support/needs.ts';
import { folderWith, sh } from './fixtures/user.ts';

const VITEST = createRequire(import.meta.url)('vitest/package.json').version;

const FILES = {
  'package.json': '{ "type": "module" }',
  'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
  'lib/word.ts': "export const word = 'aliased';",
  'alias.ts': `import { word } from '@/word';
export default { type: 'a', tasks: [{ name: 'a', execute: () => ({ status: 'SUCCEEDED', outputs: { word } }) }] };`,

  'zod3.ts': `import { defineStage } from '@org/stage-kit';
import { z } from 'zod';
export default defineStage({ type: 'a', input: z.object({}), tasks: [] });`,

  'nock.mjs': `import { runStage } from '@org/testkit';
import nock from 'nock';
nock('http://127.0.0.1:1').get('/').reply(200);
const execute = async () => ({ status: 'SUCCEEDED', outputs: { got: await (await fetch('http://127.0.0.1:1')).text() } });
const stage = { type: 'a', tasks: [{ name: 'a', execute }] };
console.log((await runStage(stage, { http: { '*': { body: 'routed' } } })).outputs.got);
console.log((await runStage(stage)).error.message);`,

  'count.ts': `import { defineStage, TaskResult, z } from '@org/stage-kit';
interface Unused { most: number }
export default defineStage({ type: 'count', input: z.object({ n: z.int() }), tasks: [{ name: 'count', execute({ input }) {
  if (input.n > 1) {
    throw new Error('line 5');
  }
  return TaskResult.succeeded({ message: 'line 7' });
} }] });`,
  'count.scenario.yml': 'context: { n: 1 }',
  'count.test.ts': "import { testScenarios } from '@org/testkit/vitest';\nawait testScenarios('count.ts');",

  'jest.test.js': `import { runStage } from '@org/testkit';
test('runs a stage file', async () => expect((await runStage('count.ts', { context: { n: 1 } })).status).toBe('SUCCEEDED'));`,
};

it("works beside a project's own zod 3, nock 15, Jest, tsconfig paths and coverage, or names the fix", async () => {
  const folder = folderWith(FILES);
  await sh(ROOT, `npm pack --workspaces --ignore-scripts --silent --pack-destination '${folder}'`);
  await sh(
    folder,
    `npm install --ignore-scripts ./*.tgz zod@3 nock@15 jest@29 vitest@${VITEST} @vitest/coverage-v8@${VITEST}`,
  );

  expect.soft(await sh(folder, 'npx testkit run alias.ts')).toContain('aliased');
  const refusal = await sh(folder, 'npx testkit run zod3.ts 2>&1', { status: 2 });
  expect.soft(refusal).toMatch(/zod3.ts:3.*uses zod 3.*Import \{ z \} from '@org\/stage-kit'/s);
  expect.soft(await sh(folder, 'node nock.mjs')).toMatch(/^routed\n.*install nock@14/);

  await sh(folder, 'npx vitest run count --coverage --coverage.include count.ts --coverage.reporter lcovonly');
  expect.soft(await sh(folder, 'cat coverage/lcov.info')).toMatch(/^DA:5,0\nDA:7,[1-9]/m);

  await sh(folder, 'NODE_OPTIONS=--experimental-vm-modules npx jest jest.test');
});
