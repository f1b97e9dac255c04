import { UsageError } from '@org/core/basics';
import { isOrcaType } from '../generate/orca/orca-types.ts';

/** What a new project and its parts are called. */
export interface Names {
  /** `@acme/smoke-test` */
  readonly packageName: string;
  /** `smoke-test`: the folder, and the plugin's id. */
  readonly id: string;
  /** `smokeTest` */
  readonly type: string;
  /** `Smoke test` */
  readonly label: string;
}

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
  if (isOrcaType(type))
    throw new UsageError(`Orca already has a "${type}" stage. Choose another name, such as my-${id}.`);
  return { packageName: scope + id, id, type, label: capitalised(words.join(' ')) };
}
