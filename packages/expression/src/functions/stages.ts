import { quote } from '../diagnostics/fault.ts';
import { valueAt } from '../model/loose-json.ts';
import { contextOf, stageObject } from '../model/model-methods.ts';
import type { Run } from '../model/run.ts';
import { stageHint } from '../model/scope.ts';
import { stagesOf } from '../model/stage-graph.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { helperFault, type HelperFunction, type HelperFunctions } from './helper-function.ts';

function findStage(run: Run, execution: ValueMap, wanted: string): ValueMap | undefined {
  const { index } = run.scope.options;
  if (index?.stage && execution === run.scope.execution) return index.stage(wanted) as ValueMap | undefined;
  return stagesOf(execution).find(({ name, id }) => name === wanted || id === wanted);
}

export function noSuchStage(wanted: string, execution: ValueMap): never {
  throw helperFault(`The execution has no stage ${quote(wanted)}`, stageHint(wanted, stagesOf(execution)));
}

const judgment: HelperFunction = {
  description: 'The option that was chosen in a Manual Judgment stage.',
  parameters: ['stageName'],
  takesExecution: true,
  run(execution: ValueMap, wanted: string): Value {
    const named = stagesOf(execution).filter(({ name }) => name === wanted);
    if (named.length === 0) noSuchStage(wanted, execution);
    const judgments = named.filter(({ type }) => type === 'manualJudgment');
    if (judgments.length === 0) throw helperFault(`Stage ${quote(wanted)} is not a Manual Judgment`);
    const input = judgments.map((stage) => contextOf(stage, execution).get('judgmentInput')).find((it) => it != null);
    if (typeof input === 'string') return input;
    throw helperFault(`No option has been chosen in stage ${quote(wanted)}`);
  },
};

export const STAGE_FUNCTIONS: HelperFunctions = {
  stage: {
    description: 'The first stage with this name or id.',
    parameters: ['stageName'],
    takesExecution: true,
    run(execution: ValueMap, wanted: string) {
      return stageObject(findStage(this, execution, wanted) ?? noSuchStage(wanted, execution), execution);
    },
  },
  stageExists: {
    description: 'Whether a stage has this name or id.',
    parameters: ['stageName'],
    takesExecution: true,
    takes: 'text or null',
    run(execution: ValueMap, wanted: string | null) {
      return wanted !== null && findStage(this, execution, wanted) !== undefined;
    },
  },
  stageByRefId: {
    description: 'The stage with this refId.',
    parameters: ['refId'],
    takesExecution: true,
    run(execution: ValueMap, wanted: string) {
      const { index } = this.scope.options;
      const stage =
        index?.stageByRefId && execution === this.scope.execution
          ? (index.stageByRefId(wanted) as ValueMap | undefined)
          : stagesOf(execution).find(({ refId }) => String(refId) === wanted);
      if (!stage) throw helperFault(`No stage has the refId ${quote(wanted)}`);
      return stageObject(stage, execution);
    },
  },
  currentStage: {
    description: 'The stage in which the expression stands.',
    parameters: [],
    takesExecution: true,
    run(execution: ValueMap) {
      const { stage } = this.scope.root;
      if (!stage) throw helperFault('The expression is not being evaluated inside a stage');
      if (this.scope.options.currentStage === false)
        throw helperFault('There is no current stage until it has started');
      return stageObject(stage, execution);
    },
  },
  currentUser: {
    description: 'The user for whom the stage runs, or `anonymous`.',
    parameters: [],
    run() {
      const { options, root, execution } = this.scope;
      return options.user ?? (root.stage && valueAt(execution?.authentication, 'user')) ?? 'anonymous';
    },
  },
  judgment,
  judgement: { ...judgment, description: 'Another spelling of `#judgment`.' },
};
