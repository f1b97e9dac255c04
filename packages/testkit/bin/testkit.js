#!/usr/bin/env node
import { createRequire } from 'node:module';

const [command, ...args] = process.argv.slice(2);

// `eval` has a bundle of its own, which starts faster but has neither plugins nor the network.
if (command === 'eval' && !args.some((arg) => /^--(plugin|allow-net)/.test(arg))) {
  createRequire(import.meta.url)('../dist/start-eval.cjs');
} else {
  await import('../dist/cli.js');
}
