/** A command from a `console` block, with what the page says that it prints. */
export interface ShownCommand {
  command: string;
  status: number;
  output: string[];
  /** The programs that its block names in `needs="…"`. Without them, it is skipped. */
  needs: string[];
}

/** What a page asks of its reader, in order: save a file, or run a command. */
export type DocStep = { file: string; content: string } | ShownCommand;

const FENCE = /^(`{3,})(\w*)(.*)\n([\s\S]*?)^\1$/gm;

function commandsOf(block: string, needs: string[]): ShownCommand[] {
  const commands: ShownCommand[] = [];
  for (const line of block.replaceAll('\\\n', '').split('\n')) {
    const [, command, status = '0'] = /^\$ (.*?)(?:\s+# exits (\d+))?$/.exec(line) ?? [];
    if (command !== undefined) commands.push({ command, status: Number(status), output: [], needs });
    else if (line.trim() !== '') commands.at(-1)?.output.push(line);
  }
  return commands;
}

/** Reads a Markdown page's runnable blocks: those with a `title="file"`, and `console` blocks. */
export function stepsOf(markdown: string): DocStep[] {
  return [...markdown.matchAll(FENCE)].flatMap(([, , language, info = '', content = '']): DocStep[] => {
    const file = /title="(.+?)"/.exec(info)?.[1];
    if (file !== undefined) return [{ file, content }];
    return language === 'console' ? commandsOf(content, /needs="(.+?)"/.exec(info)?.[1]?.split(' ') ?? []) : [];
  });
}

const foldSpaces = (text: string): string => text.replace(/[ \t]+/g, ' ');

/** The first shown line that the output lacks, reading both in order. `…` stands for any text. */
export function firstMissingLine(shown: readonly string[], output: string): string | undefined {
  const printed = foldSpaces(output);
  let position = 0;
  return shown.find((line) =>
    foldSpaces(line)
      .split('…')
      .map((part) => part.trim())
      .some((part) => {
        const found = printed.indexOf(part, position);
        position = found + part.length;
        return found < 0;
      }),
  );
}
