import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '@org/core/basics';
import type { Plugin, PluginSource, Stage } from '@org/stage-kit';
import { declaredStages, toPlugin } from '@org/stage-kit/runtime';
import { safeFileName } from '../../documents/save-file.ts';
import type { Halconfig } from '../gate/halconfig.ts';
import { type GeneratedFile, MARK } from './generated-file.ts';
import { toJsonSchema } from './json-schema.ts';
import { mergedOrcaFile, newOrcaFile } from './orca-file.ts';
import type { OrcaSettings } from './orca/orca-settings.ts';
import { pipelineStage } from './orca/pipeline-stage.ts';
import { stageTimeout } from './orca/stage-timeout.ts';
import { urlRestrictionWarning } from './orca/url-restrictions.ts';
import { type HostAccess, webhookEntry } from './orca/webhook-entry.ts';
import { type OrcaTls, webhookIdentity, webhookTrust } from './orca/webhook-tls.ts';
import { referencePage } from './reference/reference-page.ts';
import { formWarnings, timeoutWarnings } from './stage-warnings.ts';

export interface GenerateOptions extends HostAccess {
  readonly out: string;
  /** The `orca-local.yml` to update, in place of writing a new one in `out`. */
  readonly mergeInto?: string;
  /** Replaces the time that is worked out from each stage's tasks. */
  readonly stageTimeoutMs?: number;
  readonly tls?: OrcaTls;
  readonly halconfig?: Halconfig;
}

export interface Plan {
  readonly files: readonly GeneratedFile[];
  readonly warnings: readonly string[];
}

export const ORCA_FILE = 'orca-local.yml';

const jsonText = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

function orcaSettings(stages: readonly Stage[], options: GenerateOptions): OrcaSettings {
  const { tls = {}, halconfig } = options;
  const [trust, identity] = [webhookTrust(tls, halconfig), webhookIdentity(tls)];
  const preconfigured = stages.map((stage) => webhookEntry(stage, options));
  return {
    webhook: { preconfigured, ...(trust && { trust }), ...(identity && { identity }) },
    ...(halconfig?.timeZone && { tasks: { executionWindow: { timezone: halconfig.timeZone } } }),
  };
}

function planPlugin(plugin: Plugin<never>, allStages: readonly Stage[], options: GenerateOptions): Plan {
  const files: GeneratedFile[] = [];
  const warnings: string[] = [];
  const add = (name: string, ending: string, text: string): void =>
    void files.push({ path: join(options.out, `${safeFileName(name)}.${ending}`), text });

  const stages = declaredStages(plugin).map((stage) => {
    const timeout = stageTimeout(stage, allStages);
    const json = pipelineStage(stage, options.stageTimeoutMs ?? timeout.millis);
    add(stage.type, 'input.schema.json', jsonText(toJsonSchema(stage.input, `Input of ${stage.type}`)));
    add(stage.type, 'stage.json', jsonText(json));
    warnings.push(...formWarnings(stage), ...(options.stageTimeoutMs ? [] : timeoutWarnings(stage, timeout)));
    return { stage, json };
  });
  if (plugin.config)
    add(plugin.id, 'config.schema.json', jsonText(toJsonSchema(plugin.config, `Config of ${plugin.id}`)));
  add(plugin.id, 'reference.md', referencePage(plugin, stages, options.halconfig?.gate.url));
  return { files, warnings };
}

/** What was generated for a stage or plugin that has since been renamed or removed. */
function leftovers(out: string, wanted: readonly GeneratedFile[]): GeneratedFile[] {
  return (existsSync(out) ? readdirSync(out) : [])
    .filter((name) => /\.((input|config)\.schema\.json|reference\.md)$/.test(name))
    .map((name) => join(out, name))
    .filter((path) => !wanted.some((file) => file.path === path) && readFileSync(path, 'utf8').includes(MARK))
    .flatMap((path) => [...new Set([path, path.replace(/input\.schema\.json$/, 'stage.json')])])
    .map((path) => ({ path, text: undefined }));
}

function refuseClashes(files: readonly GeneratedFile[]): void {
  const paths = files.map(({ path }) => path.toLowerCase());
  const clash = files.find((_file, index) => paths.indexOf(paths[index] ?? '') !== index);
  if (clash) throw new UsageError(`Two stages or plugins would both be written to ${clash.path}. Rename one.`);
}

function halyardWarnings({ halconfig, tls }: GenerateOptions): string[] {
  const store = halconfig?.webhookTrust?.trustStore;
  if (!halconfig?.isHalyard || store === undefined || (tls?.ca ?? tls?.trustStore) !== undefined) return [];
  return [`${store} is Halyard's path to the webhook trust store. If Orca has it elsewhere, set --tls-trust-store.`];
}

/** Works out every file that `generate` writes, and writes none. It needs no config, and binds no service. */
export function planFiles(sources: readonly PluginSource[], options: GenerateOptions): Plan {
  const { out, mergeInto, hostUrl } = options;
  const plugins = [...new Set(sources)].map(toPlugin);
  const stages = plugins.flatMap(declaredStages);
  const parts = plugins.map((plugin) => planPlugin(plugin, stages, options));
  const files = parts.flatMap((part) => part.files);
  refuseClashes(files);

  const settings = orcaSettings(stages, options);
  const orca = mergeInto ? mergedOrcaFile(mergeInto, settings) : newOrcaFile(join(out, ORCA_FILE), settings);
  const refusal = urlRestrictionWarning(hostUrl, orca.restrictions);
  return {
    // With --merge, other plugins may share the folder.
    files: [orca, ...files, ...(mergeInto ? [] : leftovers(out, files))],
    warnings: [...(refusal ? [refusal] : []), ...halyardWarnings(options), ...parts.flatMap((part) => part.warnings)],
  };
}
