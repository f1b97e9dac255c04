import { forEachSeed, runHere, runOnOrca, startOrcaWithChildren } from '../orca-tests/generated/compare.ts';
import { generateCase, type GeneratedCase } from '../orca-tests/generated/generate.ts';
import { canRunOrca } from '../test-support/orca/rig.ts';
import type { Benchmark } from './measure.ts';

const COUNT = 300;

/** Orca has 20 handler threads and waits for its queue, so it gets enough pipelines at once to stay busy. */
const ORCA_WIDTH = 40;

/** A parent polls its child in real time on Orca, which would measure waiting and not work. */
const seeds = Array.from({ length: 4 * COUNT }, (_, seed) => seed)
  .filter((seed) => Object.keys(generateCase(seed).children).length === 0)
  .slice(0, COUNT);

/** The time of the second of two rounds, as both the JVM and V8 need to warm up. */
async function time(width: number, run: (generated: GeneratedCase) => Promise<unknown>): Promise<number> {
  const round = (): Promise<void> => forEachSeed(seeds, width, (seed) => run(generateCase(seed)));
  await round();
  const started = performance.now();
  await round();
  return performance.now() - started;
}

const benchmark: Benchmark = async () => {
  if (!canRunOrca()) return [];
  const here = await time(1, runHere);
  const orca = await startOrcaWithChildren();
  const there = await time(ORCA_WIDTH, (generated) => runOnOrca(orca, generated)).finally(() => orca.stop());
  const name = `${seeds.length} generated pipelines on a real Orca, against the harness`;
  return [
    { name, value: there / here, target: { atLeast: 16 }, detail: `${there.toFixed(0)} ms and ${here.toFixed(0)} ms` },
  ];
};

export default benchmark;
