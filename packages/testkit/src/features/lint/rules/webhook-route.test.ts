import { parseDocument } from '@org/loader';
import { defineStage, TaskResult, z } from '@org/stage-kit';
import { expect, test } from 'vitest';
import { itemsIn } from '../../../documents/read-contents.ts';
import { lintItem } from '../lint-item.ts';

const task = { name: 'go', execute: () => TaskResult.succeeded() };
const definitions = [
  defineStage({ type: 'plain', tasks: [task, { ...task, name: 'again' }] }),
  defineStage({ type: 'typed', outputs: z.object({ image: z.string() }), tasks: [task] }),
  defineStage({ type: 'slow', tasks: [{ ...task, timeout: '2h' }] }),
  defineStage({ type: 'judged', before: [{ type: 'manualJudgment' }], tasks: [task] }),
];

function lint(...written: object[]) {
  const stages = written.map((stage, index) => ({
    refId: `${index}`,
    name: `S${index}`,
    requisiteStageRefIds: index ? [`${index - 1}`] : [],
    ...stage,
  }));
  const [item] = itemsIn(parseDocument(JSON.stringify({ application: 'shop', name: 'Release', stages }), 'p.json'));
  const findings = lintItem(item, { stages: definitions, functions: {} }).filter(
    ({ rule }) => rule === 'webhook-route',
  );
  return findings.map(({ severity, message }) => `${severity}: ${message}`);
}

const hosted = (type: string, more = {}) => ({ type, alias: 'preconfiguredWebhook', parameterValues: {}, ...more });
const reads = (text: string) => ({ type: 'noop', text });

test.each([
  [[hosted('plain'), reads('${image}')], /^warning.*"image" does not come from it/],
  [[hosted('typed'), { type: 'jenkins' }, reads('${image}')], /body\.outputs\.image/],
  [[hosted('plain'), reads("${#stage('S0').outputs.image}")], /body\.outputs\.image/],
  [[hosted('slow')], /stageTimeoutMs/],
  [[hosted('plain', { expectedArtifacts: [{ id: 'a' }] })], /reads no artifacts/],
  [[hosted('plain', { alias: undefined })], /no "alias"/],
  [[hosted('judged')], /^error.*manualJudgment.*--target plugin/],
])('%j has a finding', (stages, message) => expect(lint(...stages)).toEqual([expect.stringMatching(message)]));

test.each([
  [[hosted('plain'), reads("${parameters.env} ${#stage('S0').context.webhook.monitor.body.outputs.image}")]],
  [[hosted('plain'), { type: 'jenkins' }, reads('${image}')]],
  [[hosted('plain'), { type: 'evaluateVariables', variables: [{ key: 'image' }] }, reads('${image}')]],
  [[hosted('slow', { stageTimeoutMs: 7_500_000 })]],
  [[{ type: 'slow' }, { type: 'judged' }, { type: 'typed' }, reads('${image}')]],
])('%j has none', (stages) => expect(lint(...stages)).toEqual([]));
