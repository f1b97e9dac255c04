import { type Figure, fromRoot, TESTKIT, timeCommands, withFiles } from './measure.ts';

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

/** A chain in which every tenth stage is a judgment, and the stage after it has a condition on the option chosen. */
function chainOf(size: number): string {
  const stages = Array.from({ length: size }, (_each, index) => {
    const place = { refId: `${index}`, name: `Step ${index}`, requisiteStageRefIds: index > 0 ? [`${index - 1}`] : [] };
    if (index % 10 === 0)
      return { ...place, type: 'manualJudgment', judgmentInputs: [{ value: 'skip' }, { value: 'soak' }] };
    const stageEnabled = { type: 'expression', expression: `#judgment('Step ${index - 1}') == 'soak'` };
    return { ...place, type: 'wait', waitTime: 1, ...(index % 10 === 1 && { stageEnabled }) };
  });
  return JSON.stringify({ application: 'bench', name: 'chain', spelEvaluator: 'v4', stages });
}

function growth(): Figure[] {
  const files = { 'small.json': chainOf(40), 'large.json': chainOf(400), 'huge.json': chainOf(2000) };
  const { small, large, huge } = withFiles(files, (pathOf) => {
    const check = (name: string): string[] => [TESTKIT, 'check', pathOf(`${name}.json`)];
    return timeCommands({ small: check('small'), large: check('large'), huge: check('huge') }, 3);
  });
  const figure = (sizes: string, ms: number, atMost: number): Figure => ({
    name: `testkit check of ${sizes} stages, against 40`,
    value: ms / small,
    target: { atMost },
    detail: `${ms.toFixed(0)} ms against ${small.toFixed(0)} ms`,
  });
  return [figure('400', large, 12), figure('2,000', huge, 60)];
}

/** Whole processes, with the default budget. ChAP is loaded from its TypeScript source. */
export default async function check(): Promise<Figure[]> {
  return [
    compare('ChAP with three polls', 'benchmarks/stages/three-polls.scenario.yml'),
    compare("all of ChAP's scenarios", 'packages/chap-plugin/src/plugin.ts'),
    ...growth(),
  ];
}
