import { isValues, UsageError } from '@org/core/basics';
import { configSection, urlRefusals } from '@org/engine';
import { FileError } from '@org/loader';
import { formatDuration, type Stage, type Values } from '@org/stage-kit';
import { declaredStages, describeFields } from '@org/stage-kit/runtime';
import { findStageType } from '../../catalogue/stage-types.ts';
import { formText, publicFields } from '../../runtime/webhook-route/form-fields.ts';
import { PLUGIN_ROUTE, syntheticLimits } from '../../runtime/webhook-route/limits.ts';
import { type StageTimeout, stageTimeout } from '../../runtime/webhook-route/stage-timeout.ts';
import { type WebhookEntry, webhookEntry } from '../../runtime/webhook-route/webhook-entry.ts';
import { type Halconfig, isSecretReference } from '../gate/halconfig.ts';
import type { YamlEditor } from './merge/yaml-editor.ts';
import { code, outputExample, stageReference } from './reference-page.ts';
import { mergeValue, openSettings } from './settings-file.ts';
import { type GenerateOptions, type PlanTarget, type StageNotes } from './target.ts';

/** What this target sets in `orca-local.yml`. */
type OrcaSettings = {
  readonly webhook: { readonly preconfigured: readonly WebhookEntry[]; trust?: Values; identity?: Values };
  readonly tasks?: { readonly executionWindow: { readonly timezone: string } };
};

type OrcaTls = NonNullable<GenerateOptions['tls']>;

const TRUST_STORE_PASSWORD = '${ORCA_TRUST_STORE_PASSWORD}';
const KEY_STORE_PASSWORD = '${ORCA_KEY_STORE_PASSWORD}';

/** Java reads either format under either name, so a ".jks" that is really PKCS#12 still loads. */
const storeType = (path: string): string => (/\.(p12|pfx|pkcs12)$/i.test(path) ? 'PKCS12' : 'JKS');

function trustFromHalconfig({ webhookTrust }: Halconfig): Values | undefined {
  const { enabled, trustStore, trustStorePassword: password } = webhookTrust ?? {};
  if (trustStore === undefined) return undefined;
  const trustStorePassword = isSecretReference(password) ? password : TRUST_STORE_PASSWORD;
  return { ...(enabled !== undefined && { enabled }), trustStore, trustStorePassword };
}

/** Orca's `webhook.trust`. Passwords are placeholders for its environment. */
function webhookTrust({ ca, trustStore }: OrcaTls, halconfig?: Halconfig): Values | undefined {
  if (ca !== undefined) return { enabled: true, trustPem: ca };
  if (trustStore === undefined) return halconfig && trustFromHalconfig(halconfig);
  return { enabled: true, trustStore, trustStoreType: storeType(trustStore), trustStorePassword: TRUST_STORE_PASSWORD };
}

/** Orca's `webhook.identity`. */
function webhookIdentity({ cert, key, keyStore }: OrcaTls): Values | undefined {
  if (keyStore === undefined) {
    if (cert === undefined && key === undefined) return undefined;
    if (cert === undefined || key === undefined) throw new UsageError('--tls-cert and --tls-key go together.');
    return { enabled: true, identityCertPem: cert, identityKeyPem: key };
  }
  if ((cert ?? key) !== undefined) throw new UsageError('Use --tls-key-store, or --tls-cert and --tls-key, not both.');
  return {
    enabled: true,
    identityStore: keyStore,
    identityStoreType: storeType(keyStore),
    identityStorePassword: KEY_STORE_PASSWORD,
    // Unlike keytool, Orca does not fall back to the store's password for the key.
    identityStoreKeyPassword: `\${ORCA_KEY_PASSWORD:${KEY_STORE_PASSWORD}}`,
  };
}

function orcaSettings(stages: readonly Stage[], options: GenerateOptions): OrcaSettings {
  const { tls = {}, halconfig } = options;
  const [trust, identity] = [webhookTrust(tls, halconfig), webhookIdentity(tls)];
  const preconfigured = stages.map((stage) => webhookEntry(stage, options));
  return {
    webhook: { preconfigured, ...(trust && { trust }), ...(identity && { identity }) },
    ...(halconfig?.timeZone && { tasks: { executionWindow: { timezone: halconfig.timeZone } } }),
  };
}

const ENTRIES = ['webhook', 'preconfigured'];

/** Removed from an entry that no longer has them. `parameterValues` there would replace those of every pipeline. */
const OWNED_KEYS = ['description', 'parameters', 'parameterValues'];

/** Orca prefers a store to a PEM file, so a store that is already set would hide ours. */
const STORES = [
  ['trust', 'trustPem', 'trustStore'],
  ['identity', 'identityKeyPem', 'identityStore'],
] as const;

function mergeEntry(editor: YamlEditor, entry: WebhookEntry, file: string): void {
  const present = editor.get(ENTRIES) || [];
  if (!Array.isArray(present)) throw new FileError(file, 'webhook.preconfigured must be a list.');
  const index = present.findIndex((each) => isValues(each) && each.type === entry.type);
  if (index < 0) return editor.set([...ENTRIES, present.length], entry);
  // Whether the stage is offered is the operator's choice, as is whatever else they added, such as permissions.
  const { enabled: _enabled, ...generated } = entry;
  mergeValue(editor, [...ENTRIES, index], generated);
  for (const key of OWNED_KEYS) if (!(key in entry)) editor.set([...ENTRIES, index, key], undefined);
}

export function mergeSettings(editor: YamlEditor, file: string, settings: OrcaSettings): void {
  if (/^[^#\n]*\bpreconfigured(\[\d+\]|\.\d+)[^\s:]*:/m.test(editor.text())) {
    throw new FileError(file, 'webhook.preconfigured is written with indexes in its keys. Write it as a list.');
  }
  const { preconfigured, ...tls } = settings.webhook;
  for (const [section, pem, store] of STORES) {
    if (!tls[section]?.[pem] || !editor.get(['webhook', section, store])) continue;
    const problem = `Orca would use webhook.${section}.${store}, which other webhooks may need, and ignore ${pem}.`;
    throw new FileError(file, `${problem} Put the PEM file's contents in that store, or remove the setting.`);
  }
  for (const entry of preconfigured) mergeEntry(editor, entry, file);
  mergeValue(editor, [], { ...settings, webhook: tls });
}

/** What Spring fills in before Orca sees it: a placeholder with a default, or one that names a variable or property. */
const SPRING_PLACEHOLDER =
  /\$\{([^{}:]*:[^{}]*|[A-Z][A-Z\d_]*|(?!(?:trigger|parameters|execution|templateVariables|scmInfo)\.)[\w-]+(?:\.[\w-]+)+)\}/;

/** What will not work in Spinnaker as the stage's author may expect. */
function formWarnings({ type, label, description, input }: Stage): string[] {
  const fields = publicFields(input);
  const texts = [
    label,
    description,
    ...fields.flatMap((each) => [each.title, each.description, formText(each.default)]),
  ];
  const placeholders = texts.flatMap((text) => SPRING_PLACEHOLDER.exec(text ?? '')?.[0] ?? []);
  return [
    ...(findStageType(type) ? ['Orca has a stage of this type, and would run its own. Rename yours.'] : []),
    ...placeholders.map((text) => `Spring may replace ${text} in a label, description or default when Orca starts.`),
  ].map((warning) => `Stage "${type}": ${warning}`);
}

/** Says why Orca would refuse to call the host, and the setting that fixes it. No name is looked up. */
export function urlRestrictionWarning(hostUrl: string, restrictions: Values): string | undefined {
  const refusals = urlRefusals(new URL(hostUrl), restrictions);
  if (refusals.length === 0) return undefined;
  return [
    `Orca will not call ${hostUrl}: its URL restrictions refuse ${refusals.map(({ reason }) => reason).join(' and ')}.`,
    'Give the host another name, or add this to orca-local.yml. It applies to the webhooks of every pipeline.',
    '  user-configured-url-restrictions:',
    ...refusals.map(({ setting }) => `    ${setting}`),
  ].join('\n');
}

/** What a stage's definition shows that it needs, and a webhook cannot do. Throws where the stage could never work. */
function routeWarnings(stage: Stage, stages: readonly Stage[]): string[] {
  const limits = syntheticLimits(
    stage,
    (type) => findStageType(type) !== undefined && !stages.some((each) => each.type === type),
  );
  const fatal = limits.find(({ isFatal }) => isFatal);
  if (fatal) throw new UsageError(`Stage "${stage.type}": ${fatal.message}`);
  const outputs = describeFields(stage.outputs).map(({ name }) => name);
  const losses = [
    outputs.length > 0 && 'later stages do not inherit its outputs',
    outputs.includes('artifacts') && 'its artifacts are not bound',
    [stage.before, stage.after, stage.onFailure].some((planned) => typeof planned === 'function') &&
      "the stages that it adds cannot be Orca's, apart from waits",
    stage.prepareForRestart && 'prepareForRestart is not called',
    stage.canManuallySkip && 'it cannot be skipped by hand',
  ].filter(Boolean);
  const summary = losses.length === 0 ? [] : [`Behind a webhook, ${losses.join(', and ')}. ${PLUGIN_ROUTE}`];
  return [...limits.map(({ message }) => message), ...summary].map((warning) => `Stage "${stage.type}": ${warning}`);
}

function timeoutWarnings({ type }: Stage, { millis, unknown }: StageTimeout): string[] {
  if (unknown.length === 0) return [];
  const guess = `so its stageTimeoutMs of ${formatDuration(millis)} is a guess. Set it with --stage-timeout.`;
  return [`Stage "${type}": ${unknown.join(', and ')}, ${guess}`];
}

function halyardWarnings({ halconfig, tls }: GenerateOptions): string[] {
  const store = halconfig?.webhookTrust?.trustStore;
  if (!halconfig?.isHalyard || store === undefined || (tls?.ca ?? tls?.trustStore) !== undefined) return [];
  return [`${store} is Halyard's path to the webhook trust store. If Orca has it elsewhere, set --tls-trust-store.`];
}

/** The stage's input as text: its defaults, and an empty text for each parameter that must be filled in. */
function stageJson({ input }: Stage, stageTimeoutMs: number): Values {
  const parameters = publicFields(input)
    .map((field) => [field.name, field.required ? '' : formText(field.default)])
    .filter(([, text]) => text !== undefined);
  // Orca has no stage of this type, and finds the webhook stage by the alias.
  return { alias: 'preconfiguredWebhook', parameterValues: Object.fromEntries(parameters), stageTimeoutMs };
}

function stageNotes(stage: Stage, stageTimeoutMs: number): StageNotes {
  const reply = `${stageReference(stage)}.context.webhook.monitor.body`;
  const timeout = formatDuration(stageTimeoutMs);
  return {
    paste: `Paste this into a pipeline's \`stages\`, with a \`refId\` of its own. Keep \`stageTimeoutMs\` (${timeout}): without it, Orca gives up after an hour.`,
    outputs: `Later stages read its outputs as in ${outputExample(stage, reply)}, and why it failed as ${code(`\${${reply}.error}`)}.`,
  };
}

/** A preconfigured webhook for each stage, for an Orca in which no plugin may be installed. */
export const webhookTarget: PlanTarget = (plugins, options) => {
  const stages = plugins.flatMap(declaredStages);
  const timeoutOf = (stage: Stage): number => options.stageTimeoutMs ?? stageTimeout(stage, stages).millis;
  const settings = orcaSettings(stages, options);
  const orca = openSettings('orca', options, ENTRIES);
  const restrictions = configSection({ section: orca.get(['userConfiguredUrlRestrictions']) }, 'section');
  const refusal = urlRestrictionWarning(options.hostUrl, restrictions ?? {});
  return {
    files: [orca.with(settings, (editor) => mergeSettings(editor, orca.path, settings))],
    warnings: [
      ...(refusal ? [refusal] : []),
      ...halyardWarnings(options),
      ...stages.flatMap((stage) => [
        ...formWarnings(stage),
        ...routeWarnings(stage, stages),
        ...(options.stageTimeoutMs ? [] : timeoutWarnings(stage, stageTimeout(stage, stages))),
      ]),
    ],
    stageJson: (stage) => stageJson(stage, timeoutOf(stage)),
    stageNotes: (stage) => stageNotes(stage, timeoutOf(stage)),
    functionNotes: 'These work in `testkit` and on the plugin route. Behind a webhook, Orca does not have them.',
  };
};
