import { type Figure, fromRoot, TESTKIT, timeCommands, withFiles } from './measure.ts';

const SCENARIOS = 500;
const reply = (state: string, outcome?: string): object => ({ id: 'run-1', state, outcome });

/** ChAP experiments that take from one minute to an hour, with a poll a minute. */
const scenarios = Array.from({ length: SCENARIOS }, (_each, index) => ({
  name: `experiment ${index}`,
  context: { testCaseId: `case-${index}` },
  http: {
    'POST /v1/runs': { body: reply('RUNNING') },
    'GET /v1/runs/run-1': [{ body: reply('RUNNING'), times: 1 + (index % 60) }, { body: reply('COMPLETED', 'PASSED') }],
  },
}));

/** Whole processes, which `taskset` confines to one core or to two. */
export default async function cores(): Promise<Figure[]> {
  const run = fromRoot('packages/chap-plugin/src/plugin.ts');
  const config = { chap: { baseUrl: 'https://chap.example.com' } };
  const { one, two } = withFiles({ 'many.scenarios.json': JSON.stringify({ run, config, scenarios }) }, (pathOf) => {
    const args = [TESTKIT, 'run', pathOf('many.scenarios.json'), '--quiet'];
    return timeCommands({ one: { args, cpus: '0' }, two: { args, cpus: '0,1' } }, 5);
  });
  return [
    {
      name: `Speed of testkit run of ${SCENARIOS} scenarios on two cores, against one`,
      value: one / two,
      target: { atLeast: 1.5 },
      detail: `${two.toFixed(0)} ms against ${one.toFixed(0)} ms`,
    },
  ];
}
