import type { Values } from '@org/core';
import { createScope, isMap, keysOf, mergeMaps, stringifyJson, transform } from '@org/expression';
import { isV4, storedForm } from '../launch/evaluate-at-launch.ts';
import { ignoredEntries, type IgnoredEntry, referencedId } from './ignored-entries.ts';
import { mergeStages } from './stage-injection.ts';
import { mapsAt, TemplateError } from './template-error.ts';
import { explainUnresolved, resolveVariables } from './variables.ts';

function requireV2(document: Values, what: string): void {
  if (document.schema === 'v2') return;
  const wrapped = isMap(document.config) ? document.config.schema : undefined;
  const problem =
    String(document.schema ?? wrapped) === '1'
      ? `This is a v1 (Jinja) pipeline ${what}. Only v2 is supported: convert it, or run the pipeline that Spinnaker plans from it.`
      : `A pipeline ${what} needs "schema": "v2".`;
  throw new TemplateError(problem, document, ['schema']);
}

/** A lone template is taken whatever its id, since a config may name it by any kind of artifact. */
function chooseTemplate(config: Values, templates: readonly Values[]): Values {
  const reference = isMap(config.template) ? String(config.template.reference) : '';
  const id = referencedId(config);
  const template = templates.length === 1 ? templates[0] : templates.find((each) => each.id === id);
  if (template) return template;
  const wanted = reference === '' ? 'a template' : `the template ${reference}`;
  const problem = templates.length === 0 ? 'Give its file with --template.' : 'None of those given has its id.';
  throw new TemplateError(`This config uses ${wanted}. ${problem}`, config, ['template']);
}

function identify(item: Values): string {
  return stringifyJson(
    keysOf(item)
      .toSorted()
      .map((key) => [key, item[key]]),
  );
}

/** The config's list follows the template's. Only equal entries merge, so a parameter's name can occur twice. */
function inherit(config: Values, template: Values, key: string, templateKey = key): Values[] {
  const own = mapsAt(config, key);
  if (Array.isArray(config.exclude) && config.exclude.includes(key)) return own;
  const inherited = mapsAt(template, 'pipeline', templateKey).map((item) =>
    mergeMaps<unknown>(item, { inherited: true }),
  );
  const all = [...inherited, ...own];
  return own.length === 0 || inherited.length === 0
    ? all
    : [...new Map(all.map((item) => [identify(item), item])).values()];
}

function combine(config: Values, template: Values): Values {
  const { pipeline } = template;
  if (!isMap(pipeline)) throw new TemplateError('The template has no "pipeline".', template, ['pipeline']);
  if (String(template.protect) === 'true' && mapsAt(config, 'stages').length > 0) {
    throw new TemplateError('The template has "protect": true, so its config may not have stages.', config, ['stages']);
  }
  if (config.exclude != null && !Array.isArray(config.exclude)) {
    throw new TemplateError('"exclude" must be a list of triggers, parameters or notifications.', config, ['exclude']);
  }
  return mergeMaps(pipeline, {
    id: config.id ?? config.pipelineConfigId ?? 'unknown',
    application: config.application,
    name: config.name ?? 'Unnamed Execution',
    limitConcurrent: pipeline.limitConcurrent ?? config.limitConcurrent ?? true,
    maxConcurrentExecutions: pipeline.maxConcurrentExecutions ?? config.maxConcurrentExecutions ?? 0,
    keepWaitingPipelines: pipeline.keepWaitingPipelines ?? config.keepWaitingPipelines ?? false,
    templateVariables: resolveVariables(config, template),
    parameterConfig: inherit(config, template, 'parameters', 'parameterConfig'),
    triggers: inherit(config, template, 'triggers'),
    notifications: inherit(config, template, 'notifications'),
    stages: mergeStages(config, template),
    source: { type: 'templatedPipeline', version: 'v2' },
    ...(isMap(config.trigger) && { trigger: config.trigger }),
  });
}

/** Where something of the plan stood in the template or the config. */
function placeOf(
  path: readonly (string | number)[],
  plan: Values,
  config: Values,
  template: Values,
): [Values, (string | number)[]] {
  const [root, index, ...within] = path;
  if (root !== 'stages') return [template, ['pipeline', ...path]];
  const isIt = ({ refId }: Values): boolean => String(refId) === mapsAt(plan, 'stages')[Number(index)]?.refId;
  const inConfig = mapsAt(config, 'stages').findIndex(isIt);
  if (inConfig >= 0) return [config, ['stages', inConfig, ...within]];
  return [template, ['pipeline', 'stages', mapsAt(template, 'pipeline', 'stages').findIndex(isIt), ...within]];
}

function evaluate(plan: Values, config: Values, template: Values): Values {
  const templateVariables = plan.templateVariables as Values;
  const scope = createScope({ variables: { trigger: plan.trigger ?? null, templateVariables } });
  const { result, records } = transform(isV4(plan) ? mergeMaps<unknown>(plan, { stages: [] }) : plan, scope);
  for (const { key, path, source, failures } of records) {
    // Orca recognises a missing variable by how the failed text begins, whatever made it fail.
    const name = failures.length > 0 ? /^templateVariables\.(\w*)/.exec(key)?.[1] : undefined;
    if (name === undefined) continue;
    const message = explainUnresolved(name, source, template, templateVariables);
    throw new TemplateError(message, ...placeOf(path, plan, config, template));
  }
  return isV4(plan) ? mergeMaps(result, { stages: plan.stages }) : result;
}

/** How {@link planTemplate} returns its result. */
export interface PlanOptions {
  /**
   * Evaluates what is known without a trigger, as Spinnaker's plan shows it. Leave it off for a pipeline to launch,
   * which evaluates with its trigger.
   */
  readonly evaluated?: boolean;
  /** Called with each entry of the config that has no effect. */
  readonly onIgnored?: (entry: IgnoredEntry) => void;
}

/**
 * Makes the pipeline of a v2 template's config. Of several templates, the one with the id that the config names is
 * used. Nothing given is changed. Throws a {@link TemplateError} where Orca would refuse.
 */
export function planTemplate(config: Values, templates: readonly Values[], options: PlanOptions = {}): Values {
  requireV2(config, "template's config");
  const template = chooseTemplate(config, templates);
  requireV2(template, 'template');
  const plan = combine(config, template);
  const evaluated = evaluate(plan, config, template);
  for (const entry of ignoredEntries(config, template, plan)) options.onIgnored?.(entry);
  return storedForm(options.evaluated ? evaluated : plan);
}
