import { type Failure, Fault } from '../diagnostics/fault.ts';
import { missHint } from '../evaluation/missing-keys.ts';
import { findFunction } from '../functions/function-table.ts';
import type { Run } from '../model/run.ts';
import type { Placeholder } from '../syntax/template.ts';

/** `${PORT:-80}`, `${NAME%.*}`, `${#LIST[@]}` and their kin. */
const SHELL_EXPANSION = /^\$\{[#!]?(?:[A-Z_][A-Z\d_]*|\d)(?:\[[@*]\]|[:%#/^,])|^\$\{\w+:[-=+?]/;

export const SHELL_HINT =
  "This looks like the shell's ${…}, which Orca takes for an expression. Write $NAME, or move the script into a file.";

/** Why a `${…}` is null. */
export function unresolved(placeholder: Placeholder, run: Run): Fault {
  const { node } = placeholder;
  const { miss } = run;
  let hint = miss && miss.node.start >= placeholder.start ? missHint(miss) : "Give a default with '?:'.";
  if (node.kind === 'variable' && findFunction(node.name, run.scope.options.functions)) {
    hint = `To call the function, write #${node.name}(…).`;
  }
  const found = new Fault('unresolved', undefined, 'The value is null, so Orca leaves the expression as it is', hint);
  found.span = placeholder;
  return found;
}

/** Says so when what does not parse was written for a shell. */
export function withSyntaxHint(failure: Failure): Failure {
  const open = failure.source.lastIndexOf('${', failure.start);
  return SHELL_EXPANSION.test(failure.source.slice(open, open + 200)) ? { ...failure, hint: SHELL_HINT } : failure;
}
