import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Figure, TESTKIT, timeCommands } from './measure.ts';

const EXPRESSION = "${#stage('Stage 7').outputs.image + ':' + trigger.parameters.tag.toUpperCase()}";

function createExecution(): object {
  const stages = Array.from({ length: 20 }, (_, index) => ({
    id: `id-${index}`,
    refId: String(index),
    requisiteStageRefIds: index === 0 ? [] : [String(index - 1)],
    type: 'wait',
    name: `Stage ${index}`,
    status: 'SUCCEEDED',
    context: { waitTime: 30 },
    outputs: { image: `image-${index}` },
  }));
  return {
    type: 'PIPELINE',
    id: 'run',
    status: 'SUCCEEDED',
    trigger: { type: 'manual', parameters: { tag: 'v1' } },
    stages,
  };
}

export default async function measureEval(): Promise<Figure[]> {
  const folder = mkdtempSync(join(tmpdir(), 'stage-kit-bench-'));
  try {
    const file = join(folder, 'execution.json');
    writeFileSync(file, JSON.stringify(createExecution(), null, 2));
    const times = timeCommands({ node: ['-e', '0'], eval: [TESTKIT, 'eval', EXPRESSION, '--execution', file] }, 31);
    const detail = `${times.eval.toFixed(0)} ms against ${times.node.toFixed(0)} ms, on an execution of 20 stages`;
    return [
      { name: '`testkit eval` against `node -e 0`', value: times.eval / times.node, target: { atMost: 4 }, detail },
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
