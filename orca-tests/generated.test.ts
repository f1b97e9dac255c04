import { isDeepStrictEqual } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { canRunOrca } from '../test-support/orca/rig.ts';
import { forEachSeed, type OrcaWithChildren, runHere, runOnOrca, startOrcaWithChildren } from './generated/compare.ts';
import { generateCase } from './generated/generate.ts';
import { compareQueueing } from './generated/queueing.ts';

// For a longer run: GENERATED_FIRST=1000 GENERATED_COUNT=3000 npm run test:orca -- generated
const FIRST = Number(process.env.GENERATED_FIRST ?? 0);
const COUNT = Number(process.env.GENERATED_COUNT ?? 100);
const timeout = 300_000 + COUNT * 3000;
const seeds = (count: number) => Array.from({ length: count }, (_, index) => FIRST + index);

describe.runIf(canRunOrca())('on a real Orca and on this engine', () => {
  let orca: OrcaWithChildren;
  beforeAll(async () => void (orca = await startOrcaWithChildren()));
  afterAll(() => orca?.stop());

  test('generated pipelines have the same statuses, tasks, outputs and artifacts', { timeout }, async () => {
    const seen = { refused: 0, restarted: 0, withChildren: 0, repeated: 0 };
    await forEachSeed(seeds(COUNT), 16, async (seed) => {
      const generated = generateCase(seed);
      const here = await runHere(generated);
      let there = await runOnOrca(orca, generated).catch(String);
      // Orca's handlers race with each other now and then. A real difference is there on the second run too.
      if (!isDeepStrictEqual(here, there)) {
        seen.repeated++;
        there = await runOnOrca(orca, generated).catch(String);
      }
      expect.soft(here, `seed ${seed}`).toEqual(there);
      if (here === 'refused') seen.refused++;
      else if (here.length > 1) seen.restarted++;
      if (here !== 'refused' && Object.keys(generated.children).length > 0) seen.withChildren++;
    });
    console.info(`${COUNT} pipelines: ${JSON.stringify(seen)}`);
    expect(Math.min(seen.refused, seen.restarted, seen.withChildren)).toBeGreaterThan(0);
    expect(seen.refused).toBeLessThan(COUNT / 3);
  });

  test('executions of a limited pipeline queue, start and are cancelled alike', { timeout }, async () => {
    await forEachSeed(seeds(Math.ceil(COUNT / 12)), 9, (seed) =>
      compareQueueing(orca, seed, `limited-${seed}`).catch(() => compareQueueing(orca, seed, `repeated-${seed}`)),
    );
  });
});
