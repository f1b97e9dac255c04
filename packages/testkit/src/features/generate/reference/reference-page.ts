import { formatDuration, type Plugin, type Stage, type Values } from '@org/stage-kit';
import { declared, namespaceOf } from '@org/stage-kit/runtime';
import { publicFields } from '../form-fields.ts';
import { MARK } from '../generated-file.ts';
import { configTable, inputTable, outputsTable } from './field-tables.ts';
import { code, fenced, prose, table } from './markdown.ts';

/** A stage, and the JSON for it that goes into a pipeline. */
export interface PastedStage {
  readonly stage: Stage;
  readonly json: Values;
}

/** Paragraphs, of which those that are not set are left out. */
type Section = (string | undefined)[];

const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;

function stageSection({ stage, json }: PastedStage): Section {
  const [output] = publicFields(stage.outputs);
  const reply = `#stage(${quoted(String(json.name))}).context.webhook.monitor.body`;
  const outputs = output ? `${reply}.outputs[${quoted(output.name)}]` : `${reply}.outputs`;
  const timeout = formatDuration(Number(json.stageTimeoutMs));
  return [
    `## Stage ${code(stage.type)}`,
    stage.description && prose(stage.description),
    inputTable(stage.input),
    `Paste this into a pipeline's \`stages\`, with a \`refId\` of its own. Keep \`stageTimeoutMs\` (${timeout}): without it, Orca gives up after an hour.`,
    fenced('json', JSON.stringify(json, null, 2)),
    outputsTable(stage.outputs),
    `Later stages read its outputs as in ${code(`\${${outputs}}`)}, and why it failed as ${code(`\${${reply}.error}`)}.`,
  ];
}

function configSection({ id, config, enabledBy }: Plugin<never>): Section {
  const keys = configTable(id, config);
  if (keys === undefined) return [];
  return [
    '## Config',
    'The host reads these from `--config` files, then the environment, then `--config-set`. The last wins.',
    enabledBy && `The plugin is off until ${code(`${id}.${enabledBy}`)} is set.`,
    keys,
  ];
}

function functionsSection(plugin: Plugin<never>): Section {
  const rows = Object.entries(plugin.functions ?? {}).map(([name, definition]) => {
    const { parameters, description } = declared(definition);
    return [code(`#${namespaceOf(plugin)}_${name}(${parameters.join(', ')})`), prose(description)];
  });
  if (rows.length === 0) return [];
  const reach = 'These work in `testkit` and on the host. Orca loads no JavaScript, and does not know them.';
  return ['## Expression functions', reach, table(['Function', 'Meaning'], rows)];
}

function gateSection(gateUrl: string | undefined): Section {
  if (gateUrl === undefined) return [];
  const command = fenced('sh', `testkit pull EXECUTION_ID --gate-url ${gateUrl}`);
  return ['## When a run goes wrong', 'Save its execution, to replay it or to try expressions against it:', command];
}

/** A plugin's reference, for those who use its stages and those who run its host. */
export function referencePage(plugin: Plugin<never>, stages: readonly PastedStage[], gateUrl?: string): string {
  const paragraphs = [
    `<!-- ${MARK} -->`,
    `# ${prose(plugin.id)}`,
    plugin.description && prose(plugin.description),
    ...stages.flatMap(stageSection),
    ...configSection(plugin),
    ...functionsSection(plugin),
    ...gateSection(gateUrl),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
