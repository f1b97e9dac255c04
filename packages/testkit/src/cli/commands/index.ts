import type { Command } from 'commander';
import { checkCommand } from './check.ts';
import { evalCommand } from './eval.ts';
import { generateCommand } from './generate.ts';
import { initCommand } from './init.ts';
import { lintCommand } from './lint.ts';
import { planCommand } from './plan.ts';
import { replayCommand } from './replay.ts';
import { runCommand } from './run.ts';
import { serveCommand } from './serve.ts';
import { pullCommand } from './pull.ts';

/** The commands, in the order that `--help` lists them. Each declares its flags, and imports its work only when run. */
export const COMMANDS: readonly (() => Command)[] = [
  // One line for each command.
  runCommand,
  evalCommand,
  lintCommand,
  planCommand,
  checkCommand,
  replayCommand,
  generateCommand,
  pullCommand,
  serveCommand,
  initCommand,
];
