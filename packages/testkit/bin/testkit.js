#!/usr/bin/env node
import module from 'node:module';

// Compiling is most of a short run. Node 22 and later can keep the result.
module.enableCompileCache?.();
await import('../dist/cli.js');
