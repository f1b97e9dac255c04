import { evalCommand } from './commands/eval.ts';
import { runProgram } from './run-program.ts';

void runProgram([evalCommand]);
