import { stringifyJson } from '@org/expression';
import { errorAt, readItems } from '../documents/read-contents.ts';
import { choose, plan } from '../runtime/read-sources.ts';
import { EXIT, type ExitStatus, print, printAside } from '../terminal/output.ts';
import { printable } from '../terminal/text.ts';

export interface PlanFlags {
  readonly template?: readonly string[];
  readonly pipeline?: string;
  readonly json?: boolean;
}

export function printPlan(file: string, flags: PlanFlags): ExitStatus {
  const config = choose(readItems(file, 'templateConfig'), flags.pipeline);
  const pipeline = plan(config, flags, {
    evaluated: true,
    onIgnored: ({ path, message }) => printAside(printable(errorAt(config, path, `warning: ${message}`).message)),
  });
  print(stringifyJson(pipeline, { indent: flags.json ? undefined : 2 }));
  return EXIT.ok;
}
