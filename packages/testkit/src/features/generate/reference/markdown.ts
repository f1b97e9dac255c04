/** A user's text on one line, where it cannot become markup or leave a table's cell. Code in backticks stays code. */
export function prose(text: string): string {
  const parts = text
    .replace(/\s+/g, ' ')
    .trim()
    .split(/(`[^`]+`)/);
  const escaped = parts.map((part, index) =>
    index % 2 === 1 ? part : part.replace(/[\\`*_[\]<>&~$]|^[#+-]/g, '\\$&'),
  );
  return escaped.join('');
}

const longestRun = (text: string): number => Math.max(0, ...(text.match(/`+/g) ?? []).map((run) => run.length));

export function code(text: string): string {
  const ticks = '`'.repeat(longestRun(text) + 1);
  const padding = ticks.length > 1 ? ' ' : '';
  return ticks + padding + text.replace(/\s/g, ' ') + padding + ticks;
}

export function fenced(language: string, text: string): string {
  const fence = '`'.repeat(Math.max(3, longestRun(text) + 1));
  return `${fence}${language}\n${text}\n${fence}`;
}

/** A table of cells that are already Markdown. A column with nothing in it is left out. */
export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const isUsed = (_cell: string, column: number): boolean => rows.some((row) => row[column] !== '');
  const line = (cells: readonly string[]): string =>
    `| ${cells
      .filter(isUsed)
      .map((cell) => cell.replaceAll('|', '\\|'))
      .join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}
