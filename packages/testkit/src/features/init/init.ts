import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { UsageError } from '@org/core/basics';
import { FileError } from '@org/loader';
import { saveFile } from '../../documents/save-file.ts';
import { loadUserPlugin } from '../../documents/user-modules.ts';
import { EXIT, type ExitStatus, print, printWarning } from '../../terminal/output.ts';
import { printable } from '../../terminal/text.ts';
import { DEFAULT_TOKEN_VARIABLE } from '../generate/generate-flags.ts';
import { readHostUrl } from '../generate/orca/host-url.ts';
import { planFiles } from '../generate/plan-files.ts';
import { kitPackages } from './kit-packages.ts';
import { namesFrom } from './names.ts';
import { GENERATED_FOLDER, PLUGIN_FILE, projectFiles } from './project-files.ts';
import { sourceFiles } from './source-files.ts';

export interface InitFlags {
  readonly out?: string;
  readonly hostUrl: string;
}

/** A new repository often has these already, and the project works without ours. */
const KEPT_IF_PRESENT = ['README.md', '.gitignore'];

/** `testkit init`. It writes over nothing. */
export async function init(name: string, flags: InitFlags): Promise<ExitStatus> {
  const isHere = name === '.';
  const names = namesFrom(isHere ? basename(process.cwd()) : name);
  const folder = flags.out ?? (isHere ? '.' : names.id);
  const hostUrl = readHostUrl(flags.hostUrl);
  // It goes into a script of package.json, where a shell reads it.
  if (!/^[\w.:/~-]+$/.test(hostUrl)) throw new UsageError('Give init a --host-url of letters, digits and . : / _ ~ -');

  const files = { ...sourceFiles(names), ...projectFiles(names, kitPackages(resolve(folder)), hostUrl) };
  const present = [...Object.keys(files), GENERATED_FOLDER].filter((file) => existsSync(join(folder, file)));
  const inTheWay = present.find((file) => !KEPT_IF_PRESENT.includes(file));
  if (inTheWay)
    throw new FileError(join(folder, inTheWay), 'This is already there. Choose another name, or add --out.');

  const save = (path: string, text: string): void => {
    saveFile(path, text);
    print(`wrote ${printable(path)}`);
  };
  for (const [file, text] of Object.entries(files)) if (!present.includes(file)) save(join(folder, file), text);
  const plugin = await loadUserPlugin(join(folder, PLUGIN_FILE));
  const plan = planFiles([plugin], {
    out: join(folder, GENERATED_FOLDER),
    hostUrl,
    tokenVariable: DEFAULT_TOKEN_VARIABLE,
  });
  for (const { path, text = '' } of plan.files) save(path, text);
  for (const warning of plan.warnings) printWarning(warning);

  const steps = [...(resolve(folder) === process.cwd() ? [] : [`cd ${printable(folder)}`]), 'npm install', 'npm test'];
  print(`\nNext:\n  ${steps.join('\n  ')}`);
  return EXIT.ok;
}
