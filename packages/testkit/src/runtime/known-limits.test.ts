import { expect, test } from 'vitest';
import { runPipeline } from '../index.ts';

const notesOf = async (stages, more = {}, options = {}) =>
  (await runPipeline({ application: 'shop', name: 'Release', stages, ...more }, options)).notes.join('\n');

const cluster = { account: 'prod', application: 'shop', availabilityZones: { 'eu-west-1': ['a'] } };
const notifications = [{ type: 'slack', address: 'shop', when: ['stage.complete'] }];

test.each([
  [
    [{ type: 'manualJudgment', selectedStageRoles: ['admin'] }],
    'roles of whoever answers were not checked: "manualJudgment"',
  ],
  [[{ type: 'deploy', clusters: [{ ...cluster, strategy: 'redblack' }] }], 'strategy was not run'],
  [
    [
      { type: 'bake', package: 'shop', regions: ['us-east-1'] },
      { type: 'deploy', clusters: [cluster] },
    ],
    'own regions were baked',
  ],
  [[{ type: 'webhook', url: 'https://example.com', account: 'prod' }], 'account and permissions were not checked'],
  [[{ type: 'wait', waitTime: 1, sendNotifications: true, notifications }], 'No notification was sent'],
])('a run of %j notes the limit that it meets, unless the stage is skipped', async (stages, text) => {
  expect(await notesOf(stages)).toContain(text);
  const stageEnabled = { type: 'expression', expression: 'false' };
  expect(await notesOf(stages.map((stage) => ({ ...stage, stageEnabled })))).not.toContain(text);
});

test("a run notes a dry run and the settings of Orca's config that it does not apply", async () => {
  const options = { trigger: { dryRun: true }, orcaConfig: { tasks: { global: { 'back-off-period': 5000 } } } };
  expect(await notesOf([{ type: 'noop' }], {}, options)).toMatch(/tasks\.global\.backOffPeriod[^]*dryRun/);
});

test('a run notes a race between a failure and another branch', async () => {
  const branches = (waitTime: number) => [
    { refId: 'a', name: 'A', type: 'wait', waitTime: 10 },
    { refId: 'b', name: 'B', type: 'wait', waitTime: 'soon', requisiteStageRefIds: ['a'] },
    { refId: 'c', name: 'C', type: 'wait', waitTime },
  ];
  expect(await notesOf(branches(10))).toContain('"B" failed at the same instant that "C"');
  expect(await notesOf(branches(20))).toBe('');
});

test('usePriorArtifact finds an artifact of the prior execution', async () => {
  const expectedArtifacts = [{ id: 'image', matchArtifact: { type: 'docker/image' }, usePriorArtifact: true }];
  const artifacts = [{ type: 'docker/image', reference: 'web:6' }];
  const pipeline = { application: 'shop', name: 'Release', expectedArtifacts, stages: [{ type: 'noop' }] };
  const { execution, notes } = await runPipeline(pipeline, { priorExecution: { artifacts } });
  expect([execution.trigger.artifacts, notes]).toMatchObject([artifacts, []]);
  await expect(runPipeline(pipeline, { priorExecution: { artifacts: [] } })).rejects.toThrow('No artifact matches');
});
