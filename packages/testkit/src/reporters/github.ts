import { relative, sep } from 'node:path';
import { printable, printableLines } from '../terminal/text.ts';

/** A note that GitHub shows on a line of a pull request. */
export interface Annotation {
  readonly severity: 'error' | 'warning';
  readonly title: string;
  readonly message: string;
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

function escapeProperty(text: string): string {
  return printable(text).replace(/[%:,]/g, (character) => encodeURIComponent(character));
}

/** A file's path from the root of the repository, which is how GitHub names files. */
export function repositoryPath(file: string): string {
  return relative(process.env.GITHUB_WORKSPACE ?? '.', file).replaceAll(sep, '/');
}

/** The workflow command that makes an annotation. */
export function formatAnnotation({ severity, title, message, file, line, column }: Annotation): string {
  const properties = Object.entries({ file: repositoryPath(file), line, col: column, title })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${escapeProperty(String(value))}`);
  return `::${severity} ${properties.join(',')}::${printableLines(message.replaceAll('%', '%25')).join('%0A')}`;
}

/** Whether to print annotations: as `--github` or `--no-github` says, or else when running in GitHub Actions. */
export function wantsAnnotations(flag: boolean | undefined): boolean {
  return flag ?? process.env.GITHUB_ACTIONS === 'true';
}

/** The flags that `run` and `lint` share. */
export interface CiFlags {
  readonly github?: boolean;
  readonly watch?: boolean;
}
