// Runs one large pipeline, and prints its time and the memory that its run holds.
//   node --expose-gc large-pipeline.js SHAPE STAGES
import { setTimeout } from 'node:timers/promises';
import { defineStage, TaskResult } from '@org/stage-kit';
import { runPipeline } from '@org/testkit';

const step = defineStage({
  type: 'step',
  tasks: [{ name: 'step', execute: ({ context }) => TaskResult.succeeded({ outputs: { depth: context.depth } }) }],
});

/** For each shape, the stages that the one at an index waits for. */
const REQUISITES = {
  chain: (index) => [index - 1],
  'fan-out': () => [0],
  join: (index, size) => (index < size - 1 ? [0] : Array.from({ length: size - 2 }, (_each, other) => other + 1)),
};

function pipelineOf(shape, size, word) {
  const stages = Array.from({ length: size }, (_each, index) => {
    const requisites = index === 0 ? [] : REQUISITES[shape](index, size);
    // One expression reads a stage by its name, and the other inherits an output of the first stage.
    const reads = { depth: `\${#stage('${word} ${requisites.at(-1)}').outputs.depth + 1}`, image: '${release}' };
    const first = {
      type: 'evaluateVariables',
      variables: [
        { key: 'depth', value: 0 },
        { key: 'release', value: 'v1' },
      ],
    };
    const place = { refId: String(index), name: `${word} ${index}`, requisiteStageRefIds: requisites.map(String) };
    return { ...place, ...(index === 0 ? first : { type: 'step', ...reads }) };
  });
  return { application: 'bench', name: shape, spelEvaluator: 'v4', stages };
}

/** The heap once nothing is left to free. An ended run stays reachable until the event loop has turned. */
async function settledHeap() {
  for (let round = 0; round < 3; round++) {
    await setTimeout(20);
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}

async function measure(shape, size, word) {
  const pipeline = pipelineOf(shape, size, word);
  const [heapBefore, started] = [await settledHeap(), performance.now()];
  const run = await runPipeline(pipeline, { plugins: [step] });
  const ms = performance.now() - started;
  const bytes = (await settledHeap()) - heapBefore;
  const { depth, image } = run.stage(`${word} ${size - 1}`).context;
  const expected = { chain: size - 1, 'fan-out': 1, join: 2 }[shape];
  if (run.status !== 'SUCCEEDED' || depth !== expected || image !== 'v1') throw new Error(`The ${shape} went wrong.`);
  return { ms, bytes };
}

const [shape, size] = process.argv.slice(2);
// Loading and compiling would count against the small pipeline, and flatter the ratio. Other names keep caches cold.
await measure(shape, 1000, 'warm');
console.log(JSON.stringify(await measure(shape, Number(size), 'step')));
