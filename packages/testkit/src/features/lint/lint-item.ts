import { isValues } from '@org/core/basics';
import { type PlanOptions, planTemplate, TemplateError } from '@org/engine';
import { type JsonMap, toPlain } from '@org/expression';
import { FileError } from '@org/loader';
import type { Values } from '@org/stage-kit';
import type { Item, KnownItem } from '../../documents/read-contents.ts';
import { type Analysis, analyse, type Extensions, indexBy, type LintTarget, mapsIn, type Rule } from './analysis.ts';
import type { FilePlace, Finding, Flaw, Path } from './finding.ts';
import { RULES } from './rule-list.ts';
import { checkDeclarations } from './rules/declarations.ts';
import { checkExpressions } from './rules/expressions.ts';
import { checkJudgments } from './rules/judgments.ts';
import { checkRefIds } from './rules/ref-ids.ts';
import { checkArtifactPatterns, checkStageSettings, checkTriggerArtifacts } from './rules/settings.ts';
import { checkStageInputs } from './rules/stage-inputs.ts';
import { checkStageReferences } from './rules/stage-references.ts';
import { checkWebhookRoute } from './rules/webhook-route.ts';

const CHECKS: readonly Rule[] = [
  checkRefIds,
  checkStageSettings,
  checkTriggerArtifacts,
  checkArtifactPatterns,
  checkExpressions,
  checkStageReferences,
  checkJudgments,
  checkDeclarations,
  checkStageInputs,
  checkWebhookRoute,
];

const DIRECTIVE = /\btestkit-disable[ \t]+([\w-]+(?:[ \t]*,[ \t]*[\w-]+)*)/g;

/** A file's comments are lost once Deck saves it, so rules are turned off in the fields that Deck keeps. */
function isTurnedOff({ pipeline, stages }: Analysis, { rule, path: [root, index] }: Flaw): boolean {
  const comments = root === 'stages' ? stages[Number(index)]?.comments : undefined;
  const directives = [pipeline.description, comments].join('\n').matchAll(DIRECTIVE);
  return [...directives].some(([, rules = '']) => rules.split(/[\s,]+/).includes(rule));
}

/** What the rules find in one pipeline, but for those that it turns off. */
function lintTarget(target: LintTarget, extensions: Extensions): Finding[] {
  const analysis = analyse(target, extensions);
  return CHECKS.flatMap((check) => [...check(analysis)])
    .filter((flaw) => !isTurnedOff(analysis, flaw))
    .map(({ rule, path, message, severity = RULES[rule].severity }) => ({
      ...target.locate(path),
      rule,
      severity,
      message,
    }));
}

function placeIn(item: Item, path: Path): FilePlace {
  return { file: item.file, ...item.locate(path) };
}

function templateTarget(template: Item): LintTarget {
  const { schema, pipeline, variables } = template.value;
  if (schema !== 'v2') {
    throw new FileError(
      template.file,
      'This is a v1 (Jinja) pipeline template. Only v2 is supported.',
      template.locate(['schema']),
    );
  }
  return {
    pipeline: isValues(pipeline) ? pipeline : {},
    variables: mapsIn(variables).map(({ name }) => String(name)),
    isPartial: true,
    locate: (path) => placeIn(template, ['pipeline', ...path]),
  };
}

function plannedTarget(config: Item, template: Item, options: PlanOptions): LintTarget {
  const { variables, locate, pipeline: base } = templateTarget(template);
  const pipeline: Values = toPlain(planTemplate(config.data, [template.data], options) as JsonMap);
  const stages = mapsIn(pipeline.stages);
  const own = indexBy(mapsIn(config.data.stages), 'refId');
  const inherited = indexBy(mapsIn(base.stages), 'refId');
  return {
    pipeline,
    variables,
    locate([root = '', key = '', ...below]) {
      if (root === 'templateVariables') return placeIn(config, ['variables', key, ...below]);
      if (root !== 'stages') return root in base ? locate([root, key, ...below]) : placeIn(config, [root]);
      const refId = String(stages[Number(key)]?.refId);
      const index = own.get(refId)?.[0];
      if (index !== undefined) return placeIn(config, ['stages', index, ...below]);
      return locate(['stages', inherited.get(refId)?.[0] ?? key, ...below]);
    },
  };
}

/** Lints the pipeline that a config and its template make or, where they make none, says why and lints the template. */
export function lintConfig(config: Item, template: Item, extensions: Extensions): Finding[] {
  const ignored: Finding[] = [];
  const onIgnored: PlanOptions['onIgnored'] = ({ message, path }) =>
    ignored.push({ ...placeIn(config, path), rule: 'ignored-config', severity: 'warning', message });
  try {
    return [...lintTarget(plannedTarget(config, template, { onIgnored }), extensions), ...ignored];
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const place = placeIn(error.document === template.data ? template : config, error.path);
    const findings = lintTarget(templateTarget(template), extensions);
    const isKnown = findings.some(
      ({ file, line, severity }) => file === place.file && line === place.line && severity === 'error',
    );
    return isKnown
      ? findings
      : [{ ...place, rule: 'template-config', severity: 'error', message: error.message }, ...findings];
  }
}

/** Lints a pipeline, or a template by itself. */
export function lintItem(item: KnownItem, extensions: Extensions): Finding[] {
  if (item.kind === 'template') return lintTarget(templateTarget(item), extensions);
  return lintTarget({ pipeline: item.value, locate: (path) => placeIn(item, path) }, extensions);
}
