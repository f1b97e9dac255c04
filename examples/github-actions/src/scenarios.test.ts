import { fileURLToPath } from 'node:url';
import { testScenarios } from '@org/testkit/vitest';

await testScenarios(fileURLToPath(new URL('plugin.ts', import.meta.url)));
