import { StageKitError, type StageView, type SyntheticStage, type Task, TaskResult, type Values } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import { isMap, keysOf, mergeMaps, stringifyJson } from '@org/expression';
import { type BuiltinStage, engineOf } from '../ports/builtin-stage.ts';
import { readMap, readMaps, readText, refuseSetting } from './settings.ts';

const TYPE = 'checkPreconditions';
const NAME = 'checkPrecondition';

function javaText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Array.isArray(value)) return `[${value.map(javaText).join(', ')}]`;
  if (!isMap(value)) return stringifyJson(value);
  const entries = keysOf(value).map((key) => `${key}=${javaText(value[key])}`);
  return `{${entries.join(', ')}}`;
}

function settingsOf(view: StageView): Values {
  return readMap(engineOf(view).context, 'context') ?? {};
}

/** The expression has had its usual evaluation by now. What came of that is evaluated once more, inside `${…}`. */
const checkExpression: Task = {
  name: NAME,
  async execute(call) {
    const engine = engineOf(call);
    const settings = settingsOf(call);
    const source = readText(settings, 'expression') ?? 'false';
    const { result, summary } = await engine.evaluate({ expression: `\${${source}}` });
    const expressionResult = javaText(result.expression).replace(/^\$\{(.*)\}$/, '$1');

    const context: Values = { context: mergeMaps<unknown>(settings, { expressionResult }) };
    if (summary && !expressionResult.trim().startsWith('$')) {
      context.expressionEvaluationSummary = mergeMaps(readMap(engine.context, 'expressionEvaluationSummary'), summary);
    }
    if (expressionResult.toLowerCase() === 'true') return TaskResult.succeeded({ context });
    const finding = summary
      ? `The precondition ${source} could not be evaluated to true or false, and so counts as false.`
      : `The precondition is ${expressionResult === 'false' ? 'false' : `"${expressionResult}", which is not true`}.`;
    if (summary) engine.warn('condition-failed', finding);
    const message = typeof settings.failureMessage === 'string' ? `${finding} ${settings.failureMessage}` : finding;
    return TaskResult.terminal({ context, message });
  },
};

const checkStageStatus: Task = {
  name: NAME,
  execute(call) {
    const [name, wanted] = ['stageName', 'stageStatus'].map((key) => readText(settingsOf(call), key));
    if (name === undefined || wanted === undefined) {
      throw new StageKitError('A stageStatus precondition needs "stageName" and "stageStatus" in its context.');
    }
    const { stages } = engineOf(call).execution;
    const stage = stages.find((each) => each.name === name);
    if (stage === undefined) {
      const names = stages.map((each) => each.name);
      throw new StageKitError(`The precondition names a stage "${name}", and there is none.${didYouMean(name, names)}`);
    }
    if (stage.status === wanted) return TaskResult.succeeded();
    throw new StageKitError(`The precondition wants "${name}" to be ${wanted}, but it is ${stage.status}.`);
  },
};

const TASKS = new Map([
  ['expression', checkExpression],
  ['stageStatus', checkStageStatus],
]);

function withCluster(settings: unknown, { cluster, regions, credentials, zoned }: Values): Values {
  // Orca looks for the zones under "zoned".
  return mergeMaps({ cluster, regions, credentials, zones: zoned }, isMap(settings) ? settings : {});
}

/** Each precondition is a stage of its own, with the parent's settings, such as `failPipeline`, beneath its own. */
function toStage(precondition: Values, parent: Values): SyntheticStage {
  const preconditionType = precondition.type;
  const context = mergeMaps(parent, { preconditions: undefined }, precondition, { type: TYPE, preconditionType });
  context.context = withCluster(context.context, parent);
  return { type: TYPE, name: `Check precondition (${String(preconditionType)})`, context };
}

export const checkPreconditionsStage: BuiltinStage = {
  builtin: true,
  type: TYPE,
  // Orca adds the parent's cluster to each precondition in place, so it shows in the parent too.
  prepareContext(call) {
    const { context } = engineOf(call);
    const preconditions = readMaps(context, 'preconditions')?.map((each) => {
      return isMap(each.context) ? mergeMaps<unknown>(each, { context: withCluster(each.context, context) }) : each;
    });
    return { preconditions };
  },
  before(view) {
    if (view.stage.parentStageId !== undefined) return [];
    const { context } = engineOf(view);
    const preconditions = readMaps(context, 'preconditions') ?? refuseSetting('preconditions', null, 'a list');
    return { parallel: preconditions.map((precondition) => toStage(precondition, context)) };
  },
  tasks(view) {
    if (view.stage.parentStageId === undefined) return [];
    const type = readText(engineOf(view).context, 'preconditionType');
    return [TASKS.get(type ?? '') ?? refuseSetting('type', type ?? null, 'expression or stageStatus')];
  },
};
