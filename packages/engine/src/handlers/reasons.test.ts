import { runPipeline } from '@org/testkit';
import { describe, expect, it } from 'vitest';
import { chain, echo, eventsOf } from '../fixtures/stages.ts';

const run = (pipeline) => runPipeline(pipeline, { plugins: [echo] });
const when = (expression) => ({ stageEnabled: { type: 'expression', expression } });
const warnings = async (pipeline) => (await run(pipeline)).warnings.map(({ kind, message }) => `${kind}: ${message}`);

describe('the events say why', () => {
  it('a stage was skipped', async () => {
    const [ended] = eventsOf(await run(chain(when('1 > 2'))), 'stageEnded');
    expect(ended).toMatchObject({ status: 'SKIPPED', reason: 'Its condition is false: 1 > 2' });
  });

  it('a stage stopped, those after it never started, and the pipeline succeeded', async () => {
    const result = await run(chain({ status: 'TERMINAL', failPipeline: false }, {}));
    expect(eventsOf(result, 'stageEnded')[0].reason).toMatch(/failPipeline is false/);
    expect(eventsOf(result, 'stageNotStarted')[0].reason).toBe('It comes after "A", which ended as STOPPED.');
    expect(eventsOf(result, 'executionEnded')[0].reason).toMatch(/STOPPED, which does not fail a pipeline/);
  });
});

describe('a warning is given', () => {
  it('for a requisite refId that no stage has', async () => {
    const stages = [{ refId: '1', name: 'A', type: 'noop', requisiteStageRefIds: ['gone'] }];
    expect(await warnings({ stages })).toEqual([expect.stringMatching(/^broken-ref-id: .*"gone".*can never start/)]);
  });

  it("when an expression fails in a pipeline's notification that would be sent", async () => {
    const notifying = (event, text) => warnings({ ...chain({}), notifications: [{ message: { [event]: { text } } }] });
    expect(await notifying('pipeline.complete', '${trigger.tagg}')).toEqual([
      expect.stringMatching(/^unresolved-expression: .*tagg/),
    ]);
    expect(await notifying('pipeline.complete', "${#stage('A').status} for ${trigger.user}")).toEqual([]);
    expect(await notifying('pipeline.failed', "${#stage('A').context.exception.details}")).toEqual([]);
  });

  it.each(['nope.size() > 1', '${nope.size() > 1}', "'maybe'"])('when the condition %s fails', async (condition) => {
    expect(await warnings(chain(when(condition)))).toEqual([expect.stringMatching(/^condition-failed: /)]);
  });

  it('when text stays an expression to the end of its stage', async () => {
    const found = await warnings(chain({ image: { tag: 'v${nope}' } }));
    expect(found).toEqual([
      expect.stringMatching(/^unresolved-expression: image\.tag stayed as the text "v\$\{nope\}"/),
    ]);
  });

  it('when v3 fixed a value that would have resolved later', async () => {
    const pipeline = chain({ give: { tag: 'v2' } }, { image: "${#root['tag'] ?: 'latest'}" });
    expect(await warnings({ ...pipeline, spelEvaluator: 'v3' })).toEqual([
      expect.stringMatching(/^fixed-at-launch: .*"latest".*"v2"/),
    ]);
    expect(await warnings(pipeline)).toEqual([]);
  });

  it('when a setting comes from an ancestor', async () => {
    const found = await warnings(chain({ give: { continuePipeline: true } }, { status: 'TERMINAL' }));
    expect(found).toEqual([
      'inherited-key: The context of "B" has no "continuePipeline", so the output of "A" was used.',
    ]);
  });

  it("when an expression reads a stage's context and gets an ancestor's output", async () => {
    const found = await warnings(chain({ give: { tag: 'v2' } }, {}, { image: "${#stage('B').context.tag}" }));
    expect(found).toEqual(['inherited-key: The context of "B" has no "tag", so the output of "A" was used.']);
  });

  it('when Orca ignores a setting as it is written', async () => {
    const found = await warnings(chain({ stageTimeoutMs: '5000' }, { stageEnabled: { expression: 'false' } }));
    expect(found).toEqual([
      expect.stringMatching(/^ignored-setting: stageTimeoutMs/),
      expect.stringMatching(/^ignored-setting: stageEnabled/),
    ]);
  });
});

describe('no warning is given', () => {
  it('for what v3 fixed at launch from the trigger, the time or chance', async () => {
    const stage = {
      by: '${trigger.type}',
      id: '${T(java.util.UUID).randomUUID()}',
      at: '${new java.util.Date().getTime()}',
    };
    const pipeline = chain({ type: 'wait', waitTime: 60 }, stage);
    expect(await warnings({ ...pipeline, spelEvaluator: 'v3' })).toEqual([]);
  });

  it('for an output that is read by its name, or an expression that its own task resolves', async () => {
    expect(await warnings(chain({ give: { tag: 'v2' }, own: '${tag}' }, { image: '${tag}' }))).toEqual([]);
  });
});
