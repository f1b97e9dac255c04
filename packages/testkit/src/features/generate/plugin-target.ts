import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isValues, UsageError } from '@org/core/basics';
import { FileError, readDocument } from '@org/loader';
import { buildRelease, PLUGIN_ID, type ReleaseParts, type StageForm } from '@org/spinnaker-plugin';
import type { Plugin, Stage, Values } from '@org/stage-kit';
import { declared, declaredStages, namespaceOf } from '@org/stage-kit/runtime';
import { deckForm } from './deck-form.ts';
import { findStageType } from '../../catalogue/stage-types.ts';
import { publicFields } from '../../runtime/webhook-route/form-fields.ts';
import { outputExample, stageReference } from './reference-page.ts';
import { isOneFile, mergeValue, openSettings, type SettingsFile } from './settings-file.ts';
import { type GenerateOptions, jsonText, MARK, type PlanTarget, type StageNotes } from './target.ts';

const HOSTS = ['stage-kit', 'hosts'];
const EXTENSIBILITY = ['spinnaker', 'extensibility'];

/** Orca takes these out of a stage's context, and Deck lets no form set them. */
const RESERVED_INPUTS = ['name', 'type', 'refId', 'requisiteStageRefIds'];

export const NO_JAR = `This copy of Stage Kit has no Orca plugin: it was built from source without a JDK or Maven.
Install @org/testkit from a registry, which ships the plugin built. Or install JDK 17 and Maven, and then install or build Stage Kit again.`;

/** Spring would take `${` in a setting for a placeholder. */
const springText = (text: string): string => text.replaceAll('${', '$ {');

function tlsSettings({ ca, trustStore, cert, key, keyStore }: NonNullable<GenerateOptions['tls']>): Values | undefined {
  if ((cert ?? key) !== undefined) {
    const convert = 'openssl pkcs12 -export -in orca.crt -inkey orca.key -out orca.p12';
    throw new UsageError(`The plugin reads Orca's certificate from --tls-key-store. To make one, run: ${convert}`);
  }
  if ((ca ?? trustStore ?? keyStore) === undefined) return undefined;
  return {
    ...(ca && { ca }),
    ...(trustStore && { 'trust-store': trustStore, 'trust-store-password': '${ORCA_TRUST_STORE_PASSWORD}' }),
    ...(keyStore && { 'key-store': keyStore, 'key-store-password': '${ORCA_KEY_STORE_PASSWORD}' }),
  };
}

/** The host's entry in Orca's settings. Merging removes a key that is `undefined` here. */
function hostSettings(
  plugins: readonly Plugin<never>[],
  { hostUrl, tokenVariable, tls = {} }: GenerateOptions,
): Values {
  const functions = plugins.flatMap((plugin) =>
    Object.entries(plugin.functions ?? {}).map(([key, definition]) => {
      const { description, parameters } = declared(definition);
      const name = `${namespaceOf(plugin)}_${key}`;
      return { name, description: springText(description), parameters: parameters.map(springText) };
    }),
  );
  const secure = tlsSettings(tls);
  return {
    url: hostUrl,
    // With no default, a variable that is not set would be sent as the token.
    token: tokenVariable && `\${${tokenVariable}:}`,
    stages: plugins.flatMap(declaredStages).map(({ type }) => type),
    functions: functions.length > 0 ? functions : undefined,
    ...(secure && { tls: secure }),
  };
}

/** The stage types of each host that Orca's settings already have, other than this one. */
function otherHosts(orca: SettingsFile, host: string): Map<string, unknown[]> {
  const hosts = orca.get(HOSTS);
  const names = Object.keys(isValues(hosts) ? hosts : {}).filter((name) => name !== host);
  return new Map(names.map((name) => [name, [orca.get([...HOSTS, name, 'stages']) ?? []].flat()]));
}

function refuseTakenTypes(stages: readonly Stage[], others: Map<string, unknown[]>, file: string): void {
  for (const { type } of stages) {
    if (findStageType(type))
      throw new UsageError(`Orca has its own "${type}" stage, and would not start. Rename yours.`);
    const [owner] = [...others].find(([, types]) => types.includes(type)) ?? [];
    if (owner === undefined) continue;
    const fix = `Rename the stage, or remove it from ${[...HOSTS, owner].join('.')}.`;
    throw new FileError(file, `Host "${owner}" already serves "${type}", and Orca would not start with two. ${fix}`);
  }
}

const formsPath = (out: string, host: string): string => join(out, `${host}.forms.json`);

/** The forms that an earlier run wrote for a host. One release holds those of all hosts. */
function readForms(path: string): StageForm[] | undefined {
  if (!existsSync(path)) return undefined;
  const { value } = readDocument(path);
  if (isValues(value) && value.version === 1 && Array.isArray(value.forms)) return value.forms as StageForm[];
  throw new FileError(path, 'These are not forms that this version of testkit reads. Generate that host again.');
}

function refuseOtherRepository(path: string): void {
  const plugins = existsSync(path) ? readDocument(path).value : [];
  if (Array.isArray(plugins) && plugins.every((plugin) => isValues(plugin) && plugin.id === PLUGIN_ID)) return;
  throw new FileError(path, 'This file lists other plugins. Give Stage Kit a folder of its own with --out.');
}

function stageWarnings({ type, input }: Stage, orca: SettingsFile): string[] {
  const webhooks = [orca.get(['webhook', 'preconfigured'])].flat();
  const isWebhook = webhooks.some((entry) => isValues(entry) && entry.type === type);
  const migrate = 'Remove that entry, and in each pipeline move the input out of parameterValues and remove the alias.';
  return [
    ...publicFields(input)
      .filter(({ name }) => RESERVED_INPUTS.includes(name))
      .map(({ name }) => `a pipeline cannot set the input "${name}", because every stage has that key. Rename it.`),
    ...(isWebhook ? [`${orca.path} also has it under webhook.preconfigured. ${migrate}`] : []),
  ].map((warning) => `Stage "${type}": ${warning}`);
}

/** The stage's input with its defaults, and a blank for each field that must be filled in. */
function stageJson({ input }: Stage, stageTimeoutMs: number | undefined): Values {
  const fields = publicFields(input).filter(({ name }) => !RESERVED_INPUTS.includes(name));
  const values = fields.map(({ name, kind, required, default: fallback }): [string, unknown] => {
    const blank = kind === 'text' ? '' : null;
    return [name, required ? blank : typeof fallback === 'bigint' ? String(fallback) : fallback];
  });
  return { ...Object.fromEntries(values), stageTimeoutMs };
}

const stageNotes = (stage: Stage): StageNotes => ({
  paste: "Add it from Deck's stage menu, or paste this into a pipeline's `stages` with a `refId` of its own.",
  outputs:
    stage.outputs &&
    `Later stages read an output by its name, or as in ${outputExample(stage, stageReference(stage))}.`,
});

/** The plugin's release, to be published at `repositoryUrl`, and the settings with which Orca and Gate install it. */
export function pluginTarget(repositoryUrl: string, { orcaJar, deckScript }: ReleaseParts): PlanTarget {
  if (orcaJar === undefined) throw new UsageError(NO_JAR);

  return (plugins, options) => {
    const { out, halconfig, stageTimeoutMs } = options;
    const stages = plugins.flatMap(declaredStages);
    const host =
      plugins[0]?.id
        .toLowerCase()
        .match(/[a-z\d]+/g)
        ?.join('-') ?? 'host';
    const orca = openSettings('orca', options, HOSTS);
    const others = otherHosts(orca, host);
    refuseTakenTypes(stages, others, orca.path);
    refuseOtherRepository(join(out, 'plugins.json'));

    const ownForms = stages.map(deckForm);
    const otherForms = [...others.keys()].map((name) => ({ name, forms: readForms(formsPath(out, name)) }));
    // In one order, so that each host's command arrives at the same release.
    const forms = [...ownForms, ...otherForms.flatMap((other) => other.forms ?? [])].sort((a, b) =>
      a.type < b.type ? -1 : 1,
    );
    const release = buildRelease(forms, repositoryUrl, { orcaJar, deckScript });

    const enabled = { [PLUGIN_ID]: { enabled: true, version: release.version } };
    const repositories = { 'stage-kit': { url: `${repositoryUrl}/plugins.json` } };
    const orcaSettings = {
      spinnaker: { extensibility: { plugins: enabled, repositories } },
      'stage-kit': { hosts: { [host]: hostSettings(plugins, options) } },
      ...(halconfig?.timeZone && { tasks: { executionWindow: { timezone: halconfig.timeZone } } }),
    };
    const gateSettings = {
      spinnaker: { extensibility: { 'deck-proxy': { enabled: true, plugins: enabled }, repositories } },
    };
    const orcaFile = orca.with(orcaSettings, (editor) => mergeValue(editor, [], orcaSettings));
    const gate = openSettings('gate', options, EXTENSIBILITY, isOneFile(options) ? orcaFile.content : undefined);

    return {
      files: [
        ...(isOneFile(options) ? [] : [orcaFile]),
        gate.with(gateSettings, (editor) => mergeValue(editor, [], gateSettings)),
        ...Object.entries(release.files).map(([name, content]) => ({ path: join(out, name), content })),
        { path: formsPath(out, host), content: jsonText({ $comment: MARK, version: 1, forms: ownForms }) },
      ],
      warnings: [
        ...stages.flatMap((stage) => stageWarnings(stage, orca)),
        ...otherForms
          .filter((other) => other.forms === undefined)
          .map(
            ({ name }) => `Deck will not show the stages of host "${name}". Generate it too with --merge --out ${out}.`,
          ),
      ],
      stageJson: (stage) => stageJson(stage, stageTimeoutMs),
      stageNotes,
      functionNotes: 'Any pipeline can call these.',
    };
  };
}
