import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecrets, didYouMean, type Secrets, UsageError } from '@org/core/basics';
import { type JsonMap, mergeMaps, stringifyJson } from '@org/expression';
import { FileError } from '@org/loader';
import { referenceOf } from '../../documents/find-template.ts';
import { maskSecrets } from '../../documents/mask-secrets.ts';
import { safeFileName, saveFile } from '../../documents/save-file.ts';
import { EXIT, type ExitStatus, print, printAside, printWarning } from '../../terminal/output.ts';
import { count, printable } from '../../terminal/text.ts';
import { gateAccess, type GateFlags } from './gate-access.ts';
import { createGateClient, type GateClient } from './gate-client.ts';

export interface PullFlags extends GateFlags {
  readonly application?: string;
  readonly pipeline?: string;
  readonly latest?: boolean;
  readonly out?: string;
  readonly force?: boolean;
}

/** A pipeline, template or execution, and the name that its file gets. */
interface Pulled {
  readonly name: string;
  readonly data: JsonMap;
}

interface Saved {
  readonly file: string;
  readonly text: string;
  readonly masked: readonly string[];
}

const MAX_PATHS_SHOWN = 5;

/** Masking a password such as `admin` everywhere would break the pipelines, and give it away. */
const MIN_MASKED_LOGIN = 8;

function checkRequest(execution: string | undefined, { application, pipeline, latest }: PullFlags): void {
  if ((execution === undefined) === (application === undefined)) {
    throw new UsageError("Give an execution's id, or --application NAME for that application's pipelines.");
  }
  if (pipeline !== undefined && application === undefined) throw new UsageError('--pipeline needs --application.');
  if (latest && pipeline === undefined) throw new UsageError('--latest needs --application and --pipeline.');
}

/** People have the link from Deck more often than the id in it. */
function executionId(text: string): string {
  const id = text.includes('/') ? /\/(?:executions(?:\/details)?|pipelines)\/([\w-]{20,})/.exec(text)?.[1] : text;
  if (!id) throw new UsageError("Give an execution's id, or its link from Deck, which has /executions/ and the id.");
  return id;
}

async function fetchPipelines(gate: GateClient, { application = '', pipeline, latest }: PullFlags): Promise<Pulled[]> {
  const all = (await gate.pipelines(application)).map((data) => ({ name: String(data.name ?? data.id), data }));
  // Gate returns an empty list for an application that does not exist.
  if (all.length === 0) throw new UsageError(`Gate has no pipelines for the application "${application}".`);
  if (pipeline === undefined) return all;

  const chosen = all.find(({ name, data }) => name === pipeline || data.id === pipeline);
  if (chosen === undefined) {
    const names = all.map(({ name }) => name);
    const advice = didYouMean(pipeline, names) || ` It has: ${names.join(', ')}.`;
    throw new UsageError(`The application "${application}" has no pipeline "${pipeline}".${advice}`);
  }
  if (!latest) return [chosen];
  const data = await gate.latestExecution(String(chosen.data.id));
  if (data === undefined) throw new UsageError(`Gate has no execution of the pipeline "${pipeline}".`);
  return [{ name: String(data.id), data }];
}

/** The templates that configs use, each version once. One that cannot be fetched does not hold back the pipelines. */
async function fetchTemplates(gate: GateClient, pipelines: readonly Pulled[]): Promise<Pulled[]> {
  const templates = new Map<string, Pulled | undefined>();
  for (const { name, data } of pipelines.filter(({ data }) => data.schema === 'v2')) {
    const { text, id, tag, digest } = referenceOf(data);
    if (text === undefined || templates.has(text)) continue;
    templates.set(text, undefined);
    try {
      if (id === undefined) throw new UsageError(`${text} is an artifact, which Gate does not keep.`);
      const version = digest === undefined ? { ...(tag !== undefined && { tag }) } : { digest };
      // The file says which version it is, so that each config finds its own.
      const template = mergeMaps(await gate.template(id, version), version as JsonMap);
      const stem = [id, digest?.slice(0, 12) ?? tag].filter(Boolean).join('.');
      templates.set(text, { name: `${stem}.template`, data: template });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      printWarning(`The template of "${name}" was not saved. ${error.message}`);
    }
  }
  return [...templates.values()].filter((template) => template !== undefined);
}

/** One file for each, unless `out` is a single file, which then holds a list of several. */
function arrange(pulled: readonly Pulled[], out: string, known: Secrets): Saved[] {
  const items = pulled.map(({ name, data }) => ({ name, ...maskSecrets(data, known) }));
  const toText = (value: unknown): string => `${stringifyJson(value, { indent: 2 })}\n`;
  if (out === '-' || /\.json$/i.test(out)) {
    const text = toText(items.length === 1 ? items[0]?.data : items.map(({ data }) => data));
    return [{ file: out, text, masked: items.flatMap(({ paths }) => paths) }];
  }
  const taken = new Set<string>();
  return items.map(({ name, data, paths }) => {
    let stem = safeFileName(name);
    for (let number = 2; taken.has(stem.toLowerCase()); number++) stem = `${safeFileName(name)}-${number}`;
    taken.add(stem.toLowerCase());
    return { file: join(out, `${stem}.json`), text: toText(data), masked: paths };
  });
}

function describeMasked(paths: readonly string[]): string {
  const more = paths.length > MAX_PATHS_SHOWN ? ', …' : '';
  return `  masked ${count(paths.length, 'value')}: ${printable(paths.slice(0, MAX_PATHS_SHOWN).join(', '))}${more}`;
}

function save({ file, text, masked }: Saved): void {
  if (file === '-') print(text.trimEnd());
  else {
    saveFile(file, text);
    print(`saved ${printable(file)}`);
  }
  if (masked.length > 0) (file === '-' ? printAside : print)(describeMasked(masked));
}

/** `testkit pull`. Nothing is written until everything has arrived. */
export async function pull(execution: string | undefined, flags: PullFlags): Promise<ExitStatus> {
  checkRequest(execution, flags);
  const id = execution === undefined ? undefined : executionId(execution);
  const access = gateAccess(flags, process.env);
  for (const warning of access.warnings) printWarning(warning);
  const gate = createGateClient(access);
  const pulled = id === undefined ? await fetchPipelines(gate, flags) : [{ name: id, data: await gate.execution(id) }];

  const isExecution = id !== undefined || flags.latest === true;
  if (!isExecution) pulled.push(...(await fetchTemplates(gate, pulled)));

  const known = createSecrets();
  const { token = '', password = '' } = access.credentials;
  for (const secret of [token, password]) if (secret.length >= MIN_MASKED_LOGIN) known.add(secret);
  const files = arrange(pulled, flags.out ?? (isExecution ? 'executions' : 'pipelines'), known);
  const changed = files.find(
    ({ file, text }) => file !== '-' && existsSync(file) && readFileSync(file, 'utf8') !== text,
  );
  if (changed && !flags.force) {
    throw new FileError(changed.file, 'This file differs from what Gate has. Add --force to replace it.');
  }
  for (const file of files) save(file);
  return EXIT.ok;
}
