import { stringifyJson } from '@org/expression';
import { errorAt, readItems } from '../documents/index.ts';
import { choose, plan } from '../harness/read-sources.ts';
import type { PlanFlags } from './commands/plan.ts';
import { EXIT, type ExitStatus } from './exit-status.ts';
import { print, printAside } from './output.ts';
import { printable } from './terminal-text.ts';

export function printPlan(file: string, flags: PlanFlags): ExitStatus {
  const config = choose(readItems(file, 'templateConfig'), flags.pipeline);
  const pipeline = plan(config, flags, {
    evaluated: true,
    onIgnored: ({ path, message }) => printAside(printable(errorAt(config, path, `warning: ${message}`).message)),
  });
  print(stringifyJson(pipeline, { indent: flags.json ? undefined : 2 }));
  return EXIT.ok;
}
