import { existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { toMillis, UsageError } from '@org/core/basics';
import { FileError, readText, type TlsFlags, tlsFromFlags } from '@org/loader';
import type { PluginSource } from '@org/stage-kit';
import { saveFile } from '../../documents/save-file.ts';
import { loadUserPlugin } from '../../documents/user-modules.ts';
import { EXIT, type ExitStatus, print, printWarning } from '../../terminal/output.ts';
import { count, printable } from '../../terminal/text.ts';
import { readHalconfig } from '../gate/halconfig.ts';
import { planFiles } from './plan-files.ts';
import { refuseToReplace, settingsPath } from './settings-file.ts';
import type { GeneratedFile, GenerateOptions, PlanTarget } from './target.ts';
import { webhookTarget } from './webhook-target.ts';

export interface GenerateFlags extends TlsFlags {
  readonly target: 'plugin' | 'webhook';
  readonly hostUrl: string;
  readonly repositoryUrl?: string;
  readonly out: string;
  readonly check?: boolean;
  readonly merge?: string | true;
  readonly mergeGate?: string;
  readonly halconfig?: string;
  readonly stageTimeout?: string;
  readonly tokenVariable: string;
  readonly token: boolean;
}

const URL_FLAGS = {
  '--host-url': { start: /^https?:/i, form: 'https:// or http://, as in https://stages.example.com' },
  '--repository-url': {
    start: /^(https?:|file:\/)/i,
    form: 'https://, http:// or file:///, as in file:///opt/spinnaker/config',
  },
};

/** Checks a URL that goes into Spinnaker's settings, and returns it with no final slash. */
export function readUrl(flag: keyof typeof URL_FLAGS, text: string): string {
  const { start, form } = URL_FLAGS[flag];
  if (!start.test(text) || !URL.canParse(text)) throw new UsageError(`${flag} must start with ${form}.`);
  const { username, password, protocol, host, pathname } = new URL(text);
  if (username !== '' || password !== '') {
    throw new UsageError(`${flag} cannot hold a user or password: Spinnaker shows and logs the URL.`);
  }
  if (/[?#{}]/.test(text)) {
    throw new UsageError(`${flag} takes a host, a port and a path, but no query, fragment or placeholder.`);
  }
  if (protocol === 'file:' && host !== '')
    throw new UsageError(`${flag} takes a full path after file://, as in file:///${host}.`);
  return `${protocol}//${host}${pathname.replace(/\/+$/, '')}`;
}

async function chooseTarget({ target, repositoryUrl, mergeGate }: GenerateFlags): Promise<PlanTarget> {
  if (target === 'webhook') {
    if ((repositoryUrl ?? mergeGate) === undefined) return webhookTarget;
    throw new UsageError(`${repositoryUrl === undefined ? '--merge-gate' : '--repository-url'} needs --target plugin.`);
  }
  if (repositoryUrl === undefined) {
    throw new UsageError('--target plugin needs --repository-url: where Orca and Gate will find the files of --out.');
  }
  const folderUrl = readUrl('--repository-url', repositoryUrl).replace(/\/plugins\.json$/, '');
  const { readReleaseParts } = await import('@org/spinnaker-plugin');
  return (await import('./plugin-target.ts')).pluginTarget(folderUrl, readReleaseParts());
}

function refuseUnfitToMerge(flag: string, file: string | true | undefined, example: string): void {
  if (typeof file !== 'string') return;
  // A named file that is missing is more likely a slip than a wish for a new one.
  readText(file);
  if (/\.(json|[cm]?[jt]s)$/i.test(file)) throw new FileError(file, `${flag} takes YAML settings, such as ${example}.`);
}

function readOptions(flags: GenerateFlags): GenerateOptions {
  const { out, merge, mergeGate, token, tokenVariable, stageTimeout, halconfig, tlsCa, tlsTrustStore } = flags;
  if (existsSync(out) && !statSync(out).isDirectory()) throw new FileError(out, '--out takes a folder, not a file.');
  refuseUnfitToMerge('--merge', merge, 'orca-local.yml');
  refuseUnfitToMerge('--merge-gate', mergeGate, 'gate-local.yml');
  // The value is not repeated: it may be the token itself.
  if (!/^[A-Z_][A-Z\d_]*$/.test(tokenVariable)) {
    throw new UsageError('--token-variable takes the name of a variable, such as STAGE_HOST_TOKEN, not its value.');
  }
  const stageTimeoutMs = stageTimeout === undefined ? undefined : toMillis(stageTimeout, '--stage-timeout');
  if (stageTimeoutMs === 0) throw new UsageError('--stage-timeout must be above zero.');
  if (tlsCa !== undefined && tlsTrustStore !== undefined)
    throw new UsageError('Use --tls-ca or --tls-trust-store, not both.');
  return {
    out,
    hostUrl: readUrl('--host-url', flags.hostUrl),
    tokenVariable: token ? tokenVariable : undefined,
    mergeInto: merge === true ? settingsPath(out, 'orca') : merge,
    mergeGateInto: mergeGate ?? (merge ? settingsPath(out, 'gate') : undefined),
    stageTimeoutMs,
    tls: tlsFromFlags(flags),
    halconfig: halconfig === undefined ? undefined : readHalconfig(halconfig),
  };
}

/** Git may have changed the line ends at checkout. */
const comparable = (text: string): string => text.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');

function problemWith({ path, content }: GeneratedFile): string | undefined {
  if (!existsSync(path)) return content === undefined ? undefined : 'missing';
  if (content === undefined) return 'left over';
  const present = readFileSync(path);
  const isSame =
    typeof content === 'string' ? comparable(present.toString()) === comparable(content) : present.equals(content);
  return isSame ? undefined : 'stale';
}

function check(files: readonly GeneratedFile[]): ExitStatus {
  const problems = files.flatMap((file) => {
    const problem = problemWith(file);
    return problem === undefined ? [] : [`${printable(file.path)} is ${problem}`];
  });
  for (const problem of problems) print(problem);
  if (problems.length > 0) print('Run the same command without --check to bring the files up to date.');
  else print(`${count(files.length, 'file')} up to date`);
  return problems.length > 0 ? EXIT.failed : EXIT.ok;
}

function write(file: GeneratedFile): void {
  const { path, content } = file;
  if (problemWith(file) === undefined) return print(`unchanged ${printable(path)}`);
  if (content === undefined) rmSync(path);
  else saveFile(path, content);
  print(`${content === undefined ? 'removed' : 'wrote'} ${printable(path)}`);
}

/** `testkit generate`. Nothing is written until every file has been worked out. */
export async function generate(names: readonly string[], flags: GenerateFlags): Promise<ExitStatus> {
  const options = readOptions(flags);
  const target = await chooseTarget(flags);
  const sources: PluginSource[] = [];
  for (const name of names) sources.push(await loadUserPlugin(name));
  const { files, warnings } = planFiles(sources, target, options);
  if (!flags.check) {
    if (!options.mergeInto) refuseToReplace(settingsPath(options.out, 'orca'));
    if (!options.mergeGateInto && flags.target === 'plugin') refuseToReplace(settingsPath(options.out, 'gate'));
  }
  for (const warning of warnings) printWarning(warning);
  if (flags.check) return check(files);
  for (const file of files) write(file);
  return EXIT.ok;
}
