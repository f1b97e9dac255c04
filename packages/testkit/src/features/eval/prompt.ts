import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type CompleterResult, createInterface } from 'node:readline';
import { UsageError } from '@org/core/basics';
import { complete, type Scope } from '@org/expression';
import { EXIT, type ExitStatus, printAside, printError } from '../../terminal/output.ts';
import { printable } from '../../terminal/text.ts';
import { evaluateAndPrint } from './print-value.ts';
import type { EvalFlags, Scopes } from './scopes.ts';

const HISTORY_SIZE = 500;

function historyFile(): string {
  return process.env.TESTKIT_HISTORY ?? join(homedir(), '.testkit_history');
}

/** The lines of earlier prompts, newest first. */
function readHistory(): string[] {
  try {
    return readFileSync(historyFile(), 'utf8').split('\n').filter(Boolean).slice(0, HISTORY_SIZE);
  } catch {
    return [];
  }
}

function saveHistory(lines: readonly string[]): void {
  try {
    writeFileSync(historyFile(), lines.join('\n'), { mode: 0o600 });
  } catch {
    // A home folder that cannot be written, as in a container, costs only the history.
  }
}

const PROMPT_COMMANDS = [':stage ', ':explain ', ':help', ':quit'];

function startingWith(typed: string, candidates: readonly string[]): CompleterResult {
  // What readline inserts is echoed as it is, so a key with control characters is not offered.
  return [[...new Set(candidates)].filter((each) => each.startsWith(typed) && printable(each) === each), typed];
}

/** What Tab offers for the text before the cursor: the candidates, and the text that they would replace. */
export function completeLine(line: string, scope: Scope, stageNames: readonly string[]): CompleterResult {
  if (/^:\w*$/.test(line)) return startingWith(line, PROMPT_COMMANDS);
  if (line.startsWith(':stage ')) return startingWith(line.slice(':stage '.length), stageNames);
  const typed = line.replace(/^:explain /, '');
  const text = typed.includes('${') ? typed : `\${${typed}`;
  const { start, items } = complete(text, text.length, scope);
  return startingWith(
    text.slice(start),
    items.map(({ insert }) => insert),
  );
}

const HELP = `Type an expression, with or without \${…}. Tab completes, and the arrow keys bring back earlier lines.
  :stage NAME      evaluate as this stage would; with no name, for the whole execution
  :explain EXPR    show each sub-expression's value and type
  :quit            leave, as does Ctrl+D`;

const asTemplate = (text: string): string => (text.includes('${') ? text : `\${${text}}`);

/** Evaluates line after line. Fed from a pipe, it prints no prompt, and fails if any line did. */
export async function prompt(scopes: Scopes, flags: EvalFlags): Promise<ExitStatus> {
  const terminal = process.stdin.isTTY === true;
  let { stage } = flags;
  let scope = scopes.at(stage);

  async function obey(line: string): Promise<boolean> {
    const [, command, rest = ''] = /^:(\w*)\s*(.*)$/.exec(line) ?? [];
    if (command === undefined) return evaluateAndPrint(asTemplate(line), scope, flags);
    if (command === 'explain') return evaluateAndPrint(asTemplate(rest), scope, { ...flags, explain: true });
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
