import { Artifact, artifactInput, defineStage, resolveArtifact, TaskResult, z } from '@org/stage-kit';
import { runPipeline } from '@org/testkit';
import { expect, test } from 'vitest';

const consume = defineStage({
  type: 'consume',
  input: z.object({ image: artifactInput() }),
  outputs: z.object({ got: Artifact }),
  tasks: [
    {
      name: 'get',
      execute: (call) => TaskResult.succeeded({ outputs: { got: resolveArtifact(call, call.input.image) } }),
    },
  ],
});
const offer = defineStage({
  type: 'offer',
  tasks: [
    {
      name: 'offer',
      execute: ({ stage }) =>
        TaskResult.succeeded({
          outputs: {
            resolvedExpectedArtifacts: [{ id: 'app', boundArtifact: { type: 'docker/image', name: stage.name } }],
          },
        }),
    },
  ],
});
const image = { type: 'docker/image', name: 'shop', reference: 'shop:1' };
const expected = { id: 'app', matchArtifact: { type: 'docker/image', artifactAccount: 'registry' } };

function run(input, { before = [], after = [], bound = image } = {}) {
  const stages = [
    ...before,
    { refId: 'c', type: 'consume', name: 'Deploy', requisiteStageRefIds: after, image: input },
  ];
  const expectedArtifacts = [{ ...expected, useDefaultArtifact: true, defaultArtifact: bound }];
  return runPipeline({ name: 'p', application: 'a', expectedArtifacts, stages }, { plugins: [consume, offer] });
}
const offering = (refId, ...requisiteStageRefIds) => ({ refId, name: refId, type: 'offer', requisiteStageRefIds });

test("the trigger's artifact is found by id, and takes the account of its match", async () => {
  expect((await run({ id: 'app', artifact: null })).outputs.got).toEqual({ ...image, artifactAccount: 'registry' });
});

test("an inline artifact has its expressions evaluated, and loses Deck's own fields", async () => {
  const artifact = { id: 'uuid', customKind: true, type: 'docker/image', version: '${1 + 1}', name: null };
  expect((await run({ artifact })).outputs.got).toEqual({ type: 'docker/image', version: '2' });
});

test('the nearest upstream stage wins, and a parallel branch is not seen', async () => {
  const before = [offering('far'), offering('near', 'far'), offering('beside')];
  expect((await run({ id: 'app' }, { before, after: ['near'] })).outputs.got.name).toBe('near');
  const wait = { refId: 'w', type: 'wait', waitTime: 60 };
  expect((await run({ id: 'app' }, { before: [...before, wait], after: ['w'] })).outputs.got.name).toBe('shop');
});

test.each([
  [{ id: 'apq' }, /needs the expected artifact "apq".*Did you mean "app"/],
  [{}, /image: Expected \{ "id"/],
  ['app', /image: Expected \{ "id"/],
  [{ artifact: { type: 'a', version: [2] } }, /is invalid: version/],
])('%j fails the stage with the reason', async (input, message) => {
  expect((await run(input)).error.message).toMatch(message);
});

test('an expression that the launch could not evaluate is never handed to the stage', async () => {
  const { error } = await run({ id: 'app' }, { bound: { ...image, reference: '${tag}' } });
  expect(error.message).toContain('unevaluated expression in "reference"');
});

test('the JSON Schema marks the field for Deck', () => {
  const schema = z.toJSONSchema(z.object({ a: artifactInput().describe('A.').optional() }), { io: 'input' });
  expect(schema.properties.a).toMatchObject({ format: 'spinnaker-artifact', description: 'A.' });
  expect(artifactInput().describe('A.').meta().format).toBe('spinnaker-artifact');
});
