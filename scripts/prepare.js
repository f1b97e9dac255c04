// npm runs this after an install in a checkout, and before it packs a checkout for `npm install <git URL>`.
// Only the second needs the type declarations, which take most of a full build's time.
import { spawnSync } from 'node:child_process';
import { relative } from 'node:path';
import { ROOT } from './published-packages.js';

const isForAnotherProject = relative(ROOT, process.env.INIT_CWD ?? ROOT).startsWith('..');
const command = `npm run -s ${isForAnotherProject ? 'build' : 'build:js'}`;
process.exitCode = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] }).status ?? 1;
