import type { Command } from 'commander';
import { generateCommand } from './generate.ts';
import { planCommand } from './plan.ts';

/** The commands, in the order that `--help` lists them. Each declares its flags, and imports its work only when run. */
export const COMMANDS: readonly (() => Command)[] = [
  // One line for each command.
  planCommand,
  generateCommand,
];
