import { UsageError } from '@org/core/basics';
import { EXIT, type ExitStatus, printAside } from '../../terminal/output.ts';
import { evaluateAndPrint } from './print-value.ts';
import { type EvalFlags, openScopes } from './scopes.ts';

/** `testkit eval`. */
export async function evaluate(expression: string | undefined, flags: EvalFlags): Promise<ExitStatus> {
  if (expression === undefined && flags.execution === '-') {
    throw new UsageError('The prompt reads standard input, so the execution must be in a file.');
  }
  const scopes = await openScopes(flags);
  if (expression === undefined) return (await import('./prompt.ts')).prompt(scopes, flags);
  const isResolved = await evaluateAndPrint(expression, scopes.at(flags.stage), flags);
  if (!expression.includes('${')) {
    printAside(
      "note: The text has no ${…}, so Orca leaves it as it is. In a shell, use single quotes: '${trigger.user}'.",
    );
  }
  return isResolved ? EXIT.ok : EXIT.failed;
}
