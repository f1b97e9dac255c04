import { COMMANDS } from './commands/index.ts';
import { runProgram } from './run-program.ts';

void runProgram(COMMANDS);
