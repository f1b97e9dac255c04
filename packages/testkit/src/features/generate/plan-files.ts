import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '@org/core/basics';
import type { Plugin, PluginSource, Stage } from '@org/stage-kit';
import { declaredStages, toPlugin } from '@org/stage-kit/runtime';
import { safeFileName } from '../../documents/save-file.ts';
import { publicFields } from '../../runtime/webhook-route/form-fields.ts';
import { toJsonSchema } from './json-schema.ts';
import { referencePage } from './reference-page.ts';
import {
  type GeneratedFile,
  type GenerateOptions,
  jsonText,
  MARK,
  type Plan,
  type PlanTarget,
  type Target,
} from './target.ts';

/** The files about one plugin, which both targets have. */
function pluginFiles(plugin: Plugin<never>, target: Target, { out, halconfig }: GenerateOptions): GeneratedFile[] {
  const files: GeneratedFile[] = [];
  const add = (name: string, ending: string, content: string): void =>
    void files.push({ path: join(out, `${safeFileName(name)}.${ending}`), content });

  const stages = declaredStages(plugin).map((stage) => {
    const { type, label = type } = stage;
    const { alias, ...rest } = target.stageJson(stage);
    const json = { type, alias, name: label, refId: '1', requisiteStageRefIds: [], ...rest };
    add(type, 'input.schema.json', jsonText(toJsonSchema(stage.input, `Input of ${type}`)));
    add(type, 'stage.json', jsonText(json));
    return { stage, json };
  });
  if (plugin.config) {
    add(plugin.id, 'config.schema.json', jsonText(toJsonSchema(plugin.config, `Config of ${plugin.id}`)));
  }
  add(plugin.id, 'reference.md', referencePage(plugin, stages, target, halconfig?.gate.url));
  return files;
}

/** Files that carry the mark, and those written with them that cannot. */
const MARKED: readonly [RegExp, ...string[]][] = [
  [/input\.schema\.json$/, 'stage.json'],
  [/^gate-local\.yml$/, 'plugins.json', 'stage-kit.zip'],
  [/\.(config\.schema\.json|reference\.md|forms\.json)$/],
];

/** What was generated for another target, or for a stage or plugin that has since been renamed or removed. */
function leftovers(out: string, wanted: readonly GeneratedFile[]): GeneratedFile[] {
  const isUnwanted = (path: string): boolean => existsSync(path) && !wanted.some((file) => file.path === path);
  return (existsSync(out) ? readdirSync(out) : []).flatMap((name) => {
    const [pattern, ...companions] = MARKED.find(([each]) => each.test(name)) ?? [];
    const path = join(out, name);
    if (pattern === undefined || !isUnwanted(path) || !readFileSync(path, 'utf8').includes(MARK)) return [];
    const paths = [path, ...companions.map((companion) => join(out, name.replace(pattern, companion)))];
    return paths.filter(isUnwanted).map((each) => ({ path: each, content: undefined }));
  });
}

function refuseClashes(files: readonly GeneratedFile[]): void {
  const paths = files.map(({ path }) => path.toLowerCase());
  const clash = files.find((_file, index) => paths.indexOf(paths[index] ?? '') !== index);
  if (clash) throw new UsageError(`Two stages or plugins would both be written to ${clash.path}. Rename one.`);
}

function secretWarnings({ type, input }: Stage): string[] {
  const fix = "Spinnaker stores and shows a stage's input. Move it to the plugin's config.";
  return publicFields(input).flatMap(({ name, secret }) =>
    secret ? `Stage "${type}": "${name}" is secret, but ${fix}` : [],
  );
}

/** Works out every file that `generate` writes, and writes none. It needs no config, and binds no service. */
export function planFiles(sources: readonly PluginSource[], planTarget: PlanTarget, options: GenerateOptions): Plan {
  const plugins = [...new Set(sources)].map(toPlugin);
  const target = planTarget(plugins, options);
  const own = plugins.flatMap((plugin) => pluginFiles(plugin, target, options));
  refuseClashes(own);
  const files = [...target.files, ...own];
  return {
    // With --merge, other plugins may share the folder.
    files: [...files, ...(options.mergeInto ? [] : leftovers(options.out, files))],
    warnings: [...target.warnings, ...plugins.flatMap(declaredStages).flatMap(secretWarnings)],
  };
}
