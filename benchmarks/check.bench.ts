import { type Figure, fromRoot, TESTKIT, timeCommands } from './measure.ts';

function compare(what: string, file: string): Figure {
  const path = fromRoot(file);
  const { run, check } = timeCommands({ run: [TESTKIT, 'run', path], check: [TESTKIT, 'check', path] }, 5);
  return {
    name: `testkit check of ${what}, against testkit run`,
    value: check / run,
    target: { atMost: 10 },
    detail: `${check.toFixed(0)} ms against ${run.toFixed(0)} ms`,
  };
}

/** Whole processes, on ChAP's TypeScript source, with the default budget. */
export default async function check(): Promise<Figure[]> {
  return [
    compare('ChAP with three polls', 'benchmarks/stages/three-polls.scenario.yml'),
    compare("all of ChAP's scenarios", 'packages/chap-plugin/src/plugin.ts'),
  ];
}
