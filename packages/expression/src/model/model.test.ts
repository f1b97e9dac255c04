import { describe, expect, it, vi } from 'vitest';
import { failureOf, valueOf } from '../fixtures/evaluate.ts';
import { createScope, ScopeError } from '../index.ts';

const withTrigger = (trigger: object) => ({ execution: { stages: [], trigger }, stage: null });

describe("Orca's model", () => {
  const parent = { name: 'Build', stages: [{ id: 'p', name: 'Run', status: 'RUNNING' }] };
  const commit = { source: 'github', project: 'org', slug: 'shop', branch: 'main', hash: 'abc' };

  it.each([
    [{ account: 'hub', repository: 'shop/web', tag: '1.2' }, 'tag', '1.2'],
    [commit, 'action', 'undefined'],
    [
      { master: 'ci', job: 'a', buildNumber: 4, buildInfo: { name: 'a', number: 4 } },
      'buildInfo.fullDisplayName',
      'a#4',
    ],
    [{ type: 'concourse', buildInfo: { scm: [{ sha1: 'abc' }] } }, 'buildInfo.scm[0].sha1', 'abc'],
    [{ parentExecution: parent, parentPipelineStageId: 'p' }, 'parentStage.status.complete', false],
    [{ artifactorySearchName: 'libs' }, 'artifactorySearchName', 'libs'],
    [{ nexusSearchName: 'libs' }, 'nexusSearchName', 'libs'],
    [{ pluginId: 'chap' }, 'provider', '[no provider]'],
    [{ type: 'webhook', payload: { id: 7 } }, 'other.payload.id', 7],
    [{}, 'user', '[anonymous]'],
  ])('knows the trigger %j by its keys', (trigger, path, expected) => {
    expect(valueOf(`execution.trigger.${path}`, withTrigger(trigger))).toBe(expected);
  });

  it("has a webhook's payload in the map `trigger`, but not in the object `execution.trigger`", () => {
    const options = withTrigger({ type: 'webhook', payload: { id: 7 } });
    expect(valueOf('trigger.payload.id', options)).toBe(7);
    expect(failureOf('execution.trigger.payload', options)?.code).toBe('EL1021E');
  });

  it.each([
    ["#stage('Smoke test').ancestors().![refId]", ['7', '4', '4<1', '3', '2', '1']],
    ["#stage('Deploy in us-east-1').topLevelStage.name", 'Deploy'],
    ["#stage('Deploy').directChildren().![refId]", ['4<1']],
    ["#stage('Optional review').allDownstreamStages().![name]", ['Notify', 'Cool down']],
    ["execution.stageByRef('9').join", true],
    ['execution.context.winner', 'bake'],
    ['scmInfo.toString()', expect.stringMatching(/^SourceControl\(name=.*, branch=new-release, sha1=/)],
    [
      'execution.trigger.artifacts[1]',
      expect.objectContaining({ name: 'values.yml', customKind: false, metadata: {} }),
    ],
  ])('answers %s', (expression, expected) => expect(valueOf(expression)).toEqual(expected));

  it('says that a setter is not implemented, though Orca has it', () => {
    expect(failureOf("#stage('Bake').setName('x')")?.kind).toBe('unsupported');
  });

  it('ends on a graph with a cycle', () => {
    const stages = [1, 2].map((id) => ({
      id: `s${id}`,
      refId: `${id}`,
      requisiteStageRefIds: [`${3 - id}`],
      outputs: { id },
    }));
    expect(valueOf('#currentStage().ancestors().![outputs.id]', { execution: { stages }, stage: '1' })).toEqual([1, 2]);
  });
});

describe('a scope', () => {
  it('suggests a near name for a stage that is not there', () => {
    const create = () => createScope({ execution: { stages: [{ name: 'Bake' }] }, stage: 'bake' });
    expect(create).toThrow(new ScopeError("The execution has no stage 'bake'. Did you mean 'Bake'?"));
  });

  it('never looks through the stages when it has an index', () => {
    const bake = { name: 'Bake', outputs: { ami: 'ami-1' } };
    const stages = vi.fn(() => []);
    const execution = Object.defineProperty({}, 'stages', { get: stages });
    const index = { stage: () => bake, stageByRefId: () => bake, inherited: () => bake };
    const value = valueOf("{ami, #stage('Bake').name, #stageByRefId('1').context.ami}", {
      execution,
      stage: {},
      index,
    });
    expect(value).toEqual(['ami-1', 'Bake', 'ami-1']);
    expect(stages).not.toHaveBeenCalled();
  });
});
