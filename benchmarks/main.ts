import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { type Benchmark, type Figure, fromRoot } from './measure.ts';

const SUFFIX = '.bench.ts';

function describe({ name, value, unit = 'x', target, detail }: Figure): string {
  const met = 'atMost' in target ? value <= target.atMost : value >= target.atLeast;
  const goal = 'atMost' in target ? `at most ${target.atMost}` : `at least ${target.atLeast}`;
  return `${met ? 'met   ' : 'MISSED'} ${name}: ${value.toFixed(2)} ${unit} (${goal})\n       ${detail}`;
}

const known = readdirSync(fromRoot('benchmarks'))
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${known.join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
for (const name of asked.length > 0 ? asked : known) {
  const { default: benchmark } = (await import(`./${name}${SUFFIX}`)) as { default: Benchmark };
  console.log(`\n${name}`);
  for (const figure of await benchmark()) console.log(describe(figure));
}
