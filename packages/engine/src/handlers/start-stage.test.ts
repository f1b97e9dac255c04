import { runPipeline } from '@org/testkit';
import { expect, test } from 'vitest';
import { chain, echo } from '../fixtures/stages.ts';

const run = (...stages) => runPipeline(chain(...stages), { plugins: [echo], startTime: '2026-01-05T15:00:00Z' });
const when = (expression) => ({ stageEnabled: { type: 'expression', expression } });

test('a stage with no condition inherits one from the outputs of an ancestor', async () => {
  const result = await run({ give: when('false') }, {}, when('true'));
  expect(result.execution.stages.map(({ status }) => status)).toEqual(['SUCCEEDED', 'SKIPPED', 'SUCCEEDED']);
  expect(result.warnings).toMatchObject([{ kind: 'inherited-key', stage: 'B' }]);
});

test.each(["#currentStage().name == 'A'", "${#currentStage().name == 'A'}"])(
  'the condition %s fails, since no stage is current yet',
  async (condition) => {
    const result = await run(when(condition));
    expect(result.stage('A').status).toBe('SKIPPED');
    expect(result.warnings).toMatchObject([{ message: expect.stringContaining('no current stage') }]);
  },
);

test('a startTimeExpiry has passed at its very instant', async () => {
  const result = await run({ startTimeExpiry: String(Date.parse('2026-01-05T15:00:00Z')) });
  expect(result.stage('A').status).toBe('SKIPPED');
});

test('a stageTimeoutMs of 0 has passed before the first call', async () => {
  const result = await run({ stageTimeoutMs: 0 });
  expect(result).toMatchObject({ status: 'TERMINAL', calls: [] });
});

test('an account that is not text fails any stage, even an inherited one', async () => {
  expect((await run({ type: 'wait', account: '${12}' })).error?.message).toContain('"account" is 12');
  expect((await run({ give: { account: 12 } }, { type: 'wait' })).error?.message).toContain('output "account" of "A"');
  expect((await run({ account: 12 }, { type: 'wait', account: '12' })).status).toBe('TERMINAL');
});
