import { createInterface } from 'node:readline';
import { UsageError } from '@org/stage-kit/loader';
import type { EvalFlags } from '../commands/eval.ts';
import { printError } from '../errors.ts';
import { EXIT, type ExitStatus } from '../exit-status.ts';
import { printAside } from '../output.ts';
import { printable } from '../terminal-text.ts';
import { answer } from './answer.ts';
import { completeLine } from './complete-line.ts';
import { HISTORY_SIZE, readHistory, saveHistory } from './history.ts';
import type { Scopes } from './scopes.ts';

const HELP = `Type an expression, with or without \${…}. Tab completes, and the arrow keys bring back earlier lines.
  :stage NAME      evaluate as this stage would; with no name, for the whole execution
  :explain EXPR    show each sub-expression's value and type
  :quit            leave, as does Ctrl+D`;

const asTemplate = (text: string): string => (text.includes('${') ? text : `\${${text}}`);

/** Answers line after line. Fed from a pipe, it prints no prompt, and fails if any line did. */
export async function prompt(scopes: Scopes, flags: EvalFlags): Promise<ExitStatus> {
  const terminal = process.stdin.isTTY === true;
  let { stage } = flags;
  let scope = scopes.at(stage);

  async function obey(line: string): Promise<boolean> {
    const [, command, rest = ''] = /^:(\w*)\s*(.*)$/.exec(line) ?? [];
    if (command === undefined) return answer(asTemplate(line), scope, flags);
    if (command === 'explain') return answer(asTemplate(rest), scope, { ...flags, explain: true });
    if (command === 'help') {
      printAside(HELP);
    } else if (command === 'stage') {
      scope = scopes.at(rest || undefined);
      stage = rest || undefined;
    } else {
      throw new UsageError(`There is no command :${command}. Try :help.`);
    }
    return true;
  }

  const lines = createInterface({
    input: process.stdin,
    output: terminal ? process.stderr : undefined,
    terminal,
    history: terminal ? readHistory() : [],
    historySize: HISTORY_SIZE,
    removeHistoryDuplicates: true,
    completer: (line: string) => completeLine(line, scope, scopes.stageNames),
  });
  let isOpen = true;
  lines.on('history', saveHistory).on('close', () => (isOpen = false));
  const ask = (): void => {
    lines.setPrompt(`${printable(stage ?? '')}> `);
    if (terminal && isOpen) lines.prompt();
  };

  let allResolved = true;
  if (terminal) printAside(HELP);
  ask();
  for await (const line of lines) {
    const text = line.trim();
    if (text === ':quit') break;
    try {
      if (text !== '' && !(await obey(text))) allResolved = false;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      printError(error.message);
      allResolved = false;
    }
    ask();
  }
  lines.close();
  return allResolved || terminal ? EXIT.ok : EXIT.failed;
}
