import type { Plugin, Stage, Values, z } from '@org/stage-kit';
import { declared, type Field, namespaceOf, variableFor } from '@org/stage-kit/runtime';
import { formText, publicFields } from '../../runtime/webhook-route/form-fields.ts';
import { ARTIFACT_FORMAT, toJsonSchema } from './json-schema.ts';
import { MARK, type Target } from './target.ts';

/** A user's text on one line, where it cannot become markup or leave a table's cell. Code in backticks stays code. */
function prose(text: string): string {
  const parts = text
    .replace(/\s+/g, ' ')
    .trim()
    .split(/(`[^`]+`)/);
  const escaped = parts.map((part, index) =>
    index % 2 === 1 ? part : part.replace(/[\\`*_[\]<>&~$]|^[#+-]/g, '\\$&'),
  );
  return escaped.join('');
}

const longestRun = (text: string): number => Math.max(0, ...(text.match(/`+/g) ?? []).map((run) => run.length));

export function code(text: string): string {
  const ticks = '`'.repeat(longestRun(text) + 1);
  const padding = ticks.length > 1 ? ' ' : '';
  return ticks + padding + text.replace(/\s/g, ' ') + padding + ticks;
}

function fenced(language: string, text: string): string {
  const fence = '`'.repeat(Math.max(3, longestRun(text) + 1));
  return `${fence}${language}\n${text}\n${fence}`;
}

/** A table of cells that are already Markdown. A column with nothing in it is left out. */
function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const isUsed = (_cell: string, column: number): boolean => rows.some((row) => row[column] !== '');
  const line = (cells: readonly string[]): string =>
    `| ${cells
      .filter(isUsed)
      .map((cell) => cell.replaceAll('|', '\\|'))
      .join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

interface Row {
  readonly path: readonly string[];
  readonly field: Field;
}

/** A schema may contain itself. */
const MAX_DEPTH = 4;

const isArtifact = ({ schema, name }: Field): boolean => toJsonSchema(schema, name).format === ARTIFACT_FORMAT;

function rowsOf(schema: z.ZodType | undefined, parent: readonly string[] = []): Row[] {
  if (parent.length >= MAX_DEPTH) return [];
  return publicFields(schema).flatMap((field) => {
    const path = [...parent, field.name];
    return [{ path, field }, ...(isArtifact(field) ? [] : rowsOf(field.schema, path))];
  });
}

function typeOf(field: Field): string {
  const { kind, options, secret } = field;
  if (isArtifact(field)) return 'artifact';
  const type = options?.map((option) => code(String(option))).join(', ') ?? (kind === 'union' ? 'several' : kind);
  return secret ? `${type}, secret` : type;
}

function defaultOf({ required, default: value }: Field): string {
  if (required) return 'required';
  if (value === undefined) return '';
  return code(typeof value === 'string' ? JSON.stringify(value) : (formText(value) ?? 'null'));
}

const meaningOf = ({ description, title }: Field): string => prose(description ?? title ?? '');

function tableOf(headings: readonly string[], rows: readonly Row[], cells: (row: Row) => string[]): string | undefined {
  return rows.length > 0 ? table(headings, rows.map(cells)) : undefined;
}

function inputTable(schema: z.ZodType | undefined): string | undefined {
  return tableOf(['Parameter', 'Type', 'Default', 'Meaning'], rowsOf(schema), ({ path, field }) => [
    code(path.join('.')),
    typeOf(field),
    defaultOf(field),
    meaningOf(field),
  ]);
}

function outputsTable(schema: z.ZodType | undefined): string | undefined {
  return tableOf(['Output', 'Type', 'Meaning'], rowsOf(schema), ({ path, field }) => [
    code(path.join('.')),
    typeOf(field),
    meaningOf(field),
  ]);
}

function configTable(id: string, schema: z.ZodType | undefined): string | undefined {
  return tableOf(['Key', 'Variable', 'Type', 'Default', 'Meaning'], rowsOf(schema), ({ path, field }) => [
    code([id, ...path].join('.')),
    field.kind === 'object' ? '' : code(variableFor([id, ...path])),
    typeOf(field),
    defaultOf(field),
    meaningOf(field),
  ]);
}

/** A stage, and the JSON for it that goes into a pipeline. */
interface PastedStage {
  readonly stage: Stage;
  readonly json: Values;
}

/** Paragraphs, of which those that are not set are left out. */
type Section = (string | undefined)[];

const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** The expression for a stage that still has its generated name. */
export const stageReference = ({ type, label = type }: Stage): string => `#stage(${quoted(label)})`;

/** As code, an expression that reads a stage's first output from `holder`. */
export function outputExample(stage: Stage, holder: string): string {
  const [output] = publicFields(stage.outputs);
  return code(`\${${holder}.outputs${output ? `[${quoted(output.name)}]` : ''}}`);
}

function stageSection({ stage, json }: PastedStage, target: Target): Section {
  const notes = target.stageNotes(stage);
  return [
    `## Stage ${code(stage.type)}`,
    stage.description && prose(stage.description),
    inputTable(stage.input),
    notes.paste,
    fenced('json', JSON.stringify(json, null, 2)),
    outputsTable(stage.outputs),
    notes.outputs,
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

function functionsSection(plugin: Plugin<never>, target: Target): Section {
  const rows = Object.entries(plugin.functions ?? {}).map(([name, definition]) => {
    const { parameters, description } = declared(definition);
    return [code(`#${namespaceOf(plugin)}_${name}(${parameters.join(', ')})`), prose(description)];
  });
  if (rows.length === 0) return [];
  return ['## Expression functions', target.functionNotes, table(['Function', 'Meaning'], rows)];
}

function gateSection(gateUrl: string | undefined): Section {
  if (gateUrl === undefined) return [];
  const command = fenced('sh', `testkit pull EXECUTION_ID --gate-url ${gateUrl}`);
  return ['## When a run goes wrong', 'Save its execution, to replay it or to try expressions against it:', command];
}

/** A plugin's reference, for those who use its stages and those who run its host. */
export function referencePage(
  plugin: Plugin<never>,
  stages: readonly PastedStage[],
  target: Target,
  gateUrl?: string,
): string {
  const paragraphs = [
    `<!-- ${MARK} -->`,
    `# ${prose(plugin.id)}`,
    plugin.description && prose(plugin.description),
    ...stages.flatMap((stage) => stageSection(stage, target)),
    ...configSection(plugin),
    ...functionsSection(plugin, target),
    ...gateSection(gateUrl),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
