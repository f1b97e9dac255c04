import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { UsageError } from '@org/core/basics';
import { FileError } from '@org/loader';
import { readReleaseParts } from '@org/spinnaker-plugin';
import { findStageType } from '../../catalogue/stage-types.ts';
import { saveFile } from '../../documents/save-file.ts';
import { loadUserPlugin } from '../../documents/user-modules.ts';
import { EXIT, type ExitStatus, print, printWarning } from '../../terminal/output.ts';
import { printable } from '../../terminal/text.ts';
import { readUrl } from '../generate/generate.ts';
import { planFiles } from '../generate/plan-files.ts';
import { NO_JAR, pluginTarget } from '../generate/plugin-target.ts';
import { DEFAULT_TOKEN_VARIABLE, type PlanTarget } from '../generate/target.ts';
import { webhookTarget } from '../generate/webhook-target.ts';
import { kitPackages, packInto } from './kit-packages.ts';
import { GENERATED_FOLDER, type Names, PLUGIN_FILE, projectFiles } from './project-files.ts';

export interface InitFlags {
  readonly out?: string;
  readonly target: 'plugin' | 'webhook';
  readonly hostUrl: string;
  readonly repositoryUrl: string;
}

/** A new repository often has these already, and the project works without ours. */
const KEPT_IF_PRESENT = ['README.md', '.gitignore'];

const NAME = /^(@[a-z\d][a-z\d._-]*\/)?([A-Za-z][A-Za-z\d]*(?:[-_ ][A-Za-z\d]+)*)$/;
const MAX_LENGTH = 60;

const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

export function namesFrom(name: string): Names {
  const [, scope = '', base] = (name.length <= MAX_LENGTH && NAME.exec(name)) || [];
  if (base === undefined) {
    const form = `A name has up to ${MAX_LENGTH} letters, digits and hyphens, and starts with a letter, as smoke-test does.`;
    throw new UsageError(`"${name}" cannot name a plugin. ${form} To choose the folder, add --out.`);
  }
  const words = base
    .replace(/([a-z\d])([A-Z])/g, '$1-$2')
    .toLowerCase()
    .split(/[-_ ]/);
  const id = words.join('-');
  const type = words.map((word, index) => (index === 0 ? word : capitalised(word))).join('');
  if (findStageType(type))
    throw new UsageError(`Orca already has a "${type}" stage. Choose another name, such as my-${id}.`);
  return { packageName: scope + id, id, type, label: capitalised(words.join(' ')) };
}

/** A URL goes into a script of package.json, where a shell reads it. */
function scriptUrl(flag: Parameters<typeof readUrl>[0], text: string): string {
  const url = readUrl(flag, text);
  if (!/^[\w.:/~-]+$/.test(url)) throw new UsageError(`init takes a ${flag} of letters, digits and . : / _ ~ -`);
  return url;
}

/** There is none for the plugin where Stage Kit was built without a JDK. The rest of the project still works. */
function availableTarget(repositoryUrl: string | undefined): PlanTarget | undefined {
  if (repositoryUrl === undefined) return webhookTarget;
  const parts = readReleaseParts();
  return parts.orcaJar && pluginTarget(repositoryUrl, parts);
}

function save(path: string, content: string | Uint8Array): void {
  saveFile(path, content);
  print(`wrote ${printable(path)}`);
}

/** `testkit init`. It writes over nothing. */
export async function init(name: string, flags: InitFlags): Promise<ExitStatus> {
  const isHere = name === '.';
  const names = namesFrom(isHere ? basename(process.cwd()) : name);
  const folder = flags.out ?? (isHere ? '.' : names.id);
  const hostUrl = scriptUrl('--host-url', flags.hostUrl);
  const repositoryUrl = flags.target === 'plugin' ? scriptUrl('--repository-url', flags.repositoryUrl) : undefined;
  const target = availableTarget(repositoryUrl);
  const kit = kitPackages(resolve(folder));

  const files = projectFiles({ names, kit: kit.ranges, hostUrl, repositoryUrl, isGenerated: target !== undefined });
  const tarballs = kit.toPack.length > 0 ? Object.values(kit.ranges).map((range) => range.replace('file:', '')) : [];
  const present = [...Object.keys(files), GENERATED_FOLDER, ...tarballs].filter((file) =>
    existsSync(join(folder, file)),
  );
  const inTheWay = present.find((file) => !KEPT_IF_PRESENT.includes(file));
  if (inTheWay)
    throw new FileError(join(folder, inTheWay), 'This is already there. Choose another name, or add --out.');

  const packed = packInto(folder, kit.toPack);
  for (const [file, text] of Object.entries(files)) if (!present.includes(file)) save(join(folder, file), text);
  for (const path of packed) print(`wrote ${printable(path)}`);
  if (target === undefined)
    printWarning(`${GENERATED_FOLDER}/ was not written, and npm run generate will fail. ${NO_JAR}`);
  else {
    const plugin = await loadUserPlugin(join(folder, PLUGIN_FILE));
    const options = { out: join(folder, GENERATED_FOLDER), hostUrl, tokenVariable: DEFAULT_TOKEN_VARIABLE };
    const plan = planFiles([plugin], target, options);
    for (const { path, content = '' } of plan.files) save(path, content);
    for (const warning of plan.warnings) printWarning(warning);
  }

  const steps = [...(resolve(folder) === process.cwd() ? [] : [`cd ${printable(folder)}`]), 'npm install', 'npm test'];
  print(`\nNext:\n  ${steps.join('\n  ')}`);
  if (kit.note) print(`\n${kit.note}`);
  return EXIT.ok;
}
