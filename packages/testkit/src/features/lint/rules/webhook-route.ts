import type { Stage, Values } from '@org/stage-kit';
import { describeFields } from '@org/stage-kit/runtime';
import { findStageType } from '../../../catalogue/stage-types.ts';
import {
  ALIAS,
  explainHostedOutput,
  explainMissingFunction,
  syntheticLimits,
  writtenLimits,
} from '../../../runtime/webhook-route/limits.ts';
import { type Analysis, type ExpressionText, mapsIn, nameOf, type Reference, upstreamOf } from '../analysis.ts';
import type { Flaw } from '../finding.ts';

const HELPER_NAMES = ['execution', 'trigger', 'parameters', 'scmInfo', 'templateVariables', 'deployedServerGroups'];

/** Orca's stages that output nothing, or only the variables that they list. */
const PLAIN_TYPES = [
  'wait',
  'waitUntil',
  'noop',
  'manualJudgment',
  'checkPreconditions',
  'evaluateVariables',
  'webhook',
];

/** The stages that are written as webhooks, with their definitions. */
type Hosted = ReadonlyMap<Values, Stage>;

/** The hosted stage that a bare name is meant to come from: one that declares it, or else the only possible source. */
function intendedSource(analysis: Analysis, hosted: Hosted, index: number, name: string): Values | undefined {
  const own = analysis.stages[index] ?? {};
  const upstream = [...upstreamOf(analysis, index)];
  const isVariable = [own, ...upstream].some(({ variables }) => mapsIn(variables).some(({ key }) => key === name));
  if (HELPER_NAMES.includes(name) || Object.hasOwn(own, name) || isVariable) return undefined;
  const declaring = upstream.find((stage) =>
    describeFields(hosted.get(stage)?.outputs).some((field) => field.name === name),
  );
  const isOnlySource = upstream.every((stage) => stage.alias === ALIAS || PLAIN_TYPES.includes(String(stage.type)));
  // A webhook stage may read its own reply.
  const mayBeMeant = isOnlySource && !analysis.isPartial && name !== 'webhook';
  return (
    declaring ?? (mayBeMeant ? upstream.find((stage) => hosted.has(stage) && !hosted.get(stage)?.outputs) : undefined)
  );
}

function problemWith(
  analysis: Analysis,
  hosted: Hosted,
  { stage }: ExpressionText,
  reference: Reference,
): string | undefined {
  const {
    kind,
    name,
    path: [member, key = 'KEY'],
  } = reference;
  if (kind === 'function') return explainMissingFunction(analysis.extensions.functions, name);
  if (kind === 'name') {
    const source = stage === undefined ? undefined : intendedSource(analysis, hosted, stage, name);
    return source && explainHostedOutput(String(source.name), name);
  }
  const [index = -1] =
    (kind === 'stage' ? analysis.byName.get(name) : kind === 'stageRefId' && analysis.byRefId.get(name)) || [];
  const named = analysis.stages[index];
  return named && hosted.has(named) && member === 'outputs'
    ? explainHostedOutput(String(named.name), String(key))
    : undefined;
}

/** What a pipeline asks of the webhook route that only the plugin route can do. */
export function* checkWebhookRoute(analysis: Analysis): Iterable<Flaw> {
  const definitions = analysis.extensions.stages;
  const hosted = new Map<Values, Stage>();
  const isOrcaType = (type: string): boolean =>
    findStageType(type) !== undefined && !definitions.some((each) => each.type === type);
  for (const [index, stage] of analysis.stages.entries()) {
    const definition = definitions.find(({ type }) => type === stage.type);
    if (definition === undefined) continue;
    if (stage.alias === ALIAS) hosted.set(stage, definition);
    const limits = [
      ...writtenLimits(stage, definition, definitions),
      ...(hosted.has(stage) ? syntheticLimits(definition, isOrcaType) : []),
    ];
    for (const { key, message, isFatal } of limits) {
      const severity = isFatal ? 'error' : 'warning';
      yield { rule: 'webhook-route', severity, path: ['stages', index, key], message: `${nameOf(stage)}: ${message}` };
    }
  }
  for (const text of hosted.size > 0 ? analysis.texts : []) {
    const messages = text.references.flatMap((reference) => problemWith(analysis, hosted, text, reference) ?? []);
    for (const message of new Set(messages)) yield { rule: 'webhook-route', path: text.path, message };
  }
}
