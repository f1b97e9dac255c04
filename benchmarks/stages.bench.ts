import { type Figure, fromRoot, TESTKIT, timeCommands } from './measure.ts';

const run = (scenario: string): string[] => [TESTKIT, 'run', fromRoot(`benchmarks/stages/${scenario}.scenario.yml`)];

/** `testkit run` of ChAP's TypeScript source, as whole processes that print their timeline. */
export default async function stages(): Promise<Figure[]> {
  const { node, short, day } = timeCommands({
    node: ['-e', '0'],
    short: run('three-polls'),
    day: run('a-day-of-polls'),
  });
  return [
    {
      name: 'testkit run of ChAP with three polls, against node -e 0',
      value: short / node,
      target: { atMost: 7 },
      detail: `${short.toFixed(0)} ms against ${node.toFixed(0)} ms`,
    },
    {
      name: 'A day of ChAP (1,440 polls), against three polls',
      value: day / short,
      target: { atMost: 1.5 },
      detail: `${day.toFixed(0)} ms against ${short.toFixed(0)} ms`,
    },
  ];
}
