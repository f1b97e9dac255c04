import { execFileSync } from 'node:child_process';
import { type Benchmark, CLEAN_ENV, type Figure, fromRoot, median } from './measure.ts';

const ROUNDS = 3;

function sample(shape: string, size: number): { ms: number; bytes: number } {
  const args = ['--expose-gc', fromRoot('benchmarks/large-pipeline.js'), shape, String(size)];
  return JSON.parse(execFileSync(process.execPath, args, { env: CLEAN_ENV, encoding: 'utf8' }));
}

function figuresOf(shape: string): Figure[] {
  const rounds = Array.from({ length: ROUNDS }, () => ({ small: sample(shape, 1000), large: sample(shape, 10_000) }));
  const figure = (what: string, key: 'ms' | 'bytes', show: (value: number) => string): Figure => {
    const small = median(rounds.map((round) => round.small[key]));
    const large = median(rounds.map((round) => round.large[key]));
    const name = `${what} of a ${shape}, from 1,000 to 10,000 stages`;
    return { name, value: large / small, target: { atMost: 12 }, detail: `${show(small)} and ${show(large)}` };
  };
  return [
    figure('Time', 'ms', (ms) => `${ms.toFixed(0)} ms`),
    figure('Memory', 'bytes', (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`),
  ];
}

const benchmark: Benchmark = async () => ['chain', 'fan-out', 'join'].flatMap(figuresOf);

export default benchmark;
