import type { ErrorReport } from '@org/engine';
import { readText } from '@org/stage-kit/loader';
import { shownPath } from '../cli/find-files.ts';
import { printable } from '../cli/terminal-text.ts';

const MAX_LINE_LENGTH = 200;

function readLine(file: string, line: number): string | undefined {
  try {
    return readText(file).split('\n')[line - 1]?.replaceAll('\t', ' ').trimEnd();
  } catch {
    return undefined;
  }
}

/** A place in the author's code, then its line with a caret, if the file can be read and is not minified. */
export function formatSite({ file, line, column }: NonNullable<ErrorReport['site']>): string[] {
  const place = printable(`at ${shownPath(file)}:${line}:${column}`);
  const text = readLine(file, line);
  if (!text || text.length > MAX_LINE_LENGTH) return [place];
  const indent = text.length - text.trimStart().length;
  const caret = `${' '.repeat(Math.max(0, column - 1 - indent))}^`;
  return [place, `${line} | ${printable(text.trimStart())}`, `${' '.repeat(String(line).length)} | ${caret}`];
}
