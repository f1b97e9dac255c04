import { existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { toMillis, UsageError } from '@org/core/basics';
import { FileError, readText } from '@org/loader';
import type { PluginSource } from '@org/stage-kit';
import { saveFile } from '../../documents/save-file.ts';
import { loadUserPlugin } from '../../documents/user-modules.ts';
import { EXIT, type ExitStatus, print, printWarning } from '../../terminal/output.ts';
import { count, printable } from '../../terminal/text.ts';
import { tlsFromFlags } from '../../terminal/tls-flags.ts';
import { readHalconfig } from '../gate/halconfig.ts';
import type { GenerateFlags } from './generate-flags.ts';
import type { GeneratedFile } from './generated-file.ts';
import { refuseToReplace } from './orca-file.ts';
import { readHostUrl } from './orca/host-url.ts';
import { type GenerateOptions, ORCA_FILE, planFiles } from './plan-files.ts';

function readOptions(flags: GenerateFlags): GenerateOptions {
  const { out, merge, token, tokenVariable, stageTimeout, halconfig } = flags;
  if (existsSync(out) && !statSync(out).isDirectory()) throw new FileError(out, '--out takes a folder, not a file.');
  // A named file that is missing is more likely a slip than a wish for a new one.
  if (typeof merge === 'string') readText(merge);
  if (typeof merge === 'string' && /\.(json|[cm]?[jt]s)$/i.test(merge)) {
    throw new FileError(merge, "--merge takes Orca's YAML, such as orca-local.yml.");
  }
  // The value is not repeated: it may be the token itself.
  if (!/^[A-Z_][A-Z\d_]*$/.test(tokenVariable)) {
    throw new UsageError('--token-variable takes the name of a variable, such as STAGE_HOST_TOKEN, not its value.');
  }
  const stageTimeoutMs = stageTimeout === undefined ? undefined : toMillis(stageTimeout, '--stage-timeout');
  if (stageTimeoutMs === 0) throw new UsageError('--stage-timeout must be above zero.');
  return {
    out,
    hostUrl: readHostUrl(flags.hostUrl),
    tokenVariable: token ? tokenVariable : undefined,
    mergeInto: merge === true ? join(out, ORCA_FILE) : merge,
    stageTimeoutMs,
    tls: tlsFromFlags(flags),
    halconfig: halconfig === undefined ? undefined : readHalconfig(halconfig),
  };
}

/** Git may have changed the line ends at checkout. */
const comparable = (text: string): string => text.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');

function faultOf({ path, text }: GeneratedFile): string | undefined {
  if (!existsSync(path)) return text === undefined ? undefined : 'missing';
  if (text === undefined) return 'left over';
  return comparable(readFileSync(path, 'utf8')) === comparable(text) ? undefined : 'stale';
}

function check(files: readonly GeneratedFile[]): ExitStatus {
  const faults = files.flatMap((file) => {
    const fault = faultOf(file);
    return fault === undefined ? [] : [`${printable(file.path)} is ${fault}`];
  });
  for (const fault of faults) print(fault);
  if (faults.length > 0) print('Run the same command without --check to bring the files up to date.');
  else print(`${count(files.length, 'file')} up to date`);
  return faults.length > 0 ? EXIT.failed : EXIT.ok;
}

function write(file: GeneratedFile): void {
  const { path, text } = file;
  if (faultOf(file) === undefined) return print(`unchanged ${printable(path)}`);
  if (text === undefined) rmSync(path);
  else saveFile(path, text);
  print(`${text === undefined ? 'removed' : 'wrote'} ${printable(path)}`);
}

/** `testkit generate`. Nothing is written until every file has been worked out. */
export async function generate(names: readonly string[], flags: GenerateFlags): Promise<ExitStatus> {
  const options = readOptions(flags);
  const sources: PluginSource[] = [];
  for (const name of names) sources.push(await loadUserPlugin(name));
  const { files, warnings } = planFiles(sources, options);
  if (!flags.check && !flags.merge) refuseToReplace(join(options.out, ORCA_FILE));
  for (const warning of warnings) printWarning(warning);
  if (flags.check) return check(files);
  for (const file of files) write(file);
  return EXIT.ok;
}
