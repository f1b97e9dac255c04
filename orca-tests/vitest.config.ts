import { defineConfig } from 'vitest/config';
import workspace from '../vitest.config.ts';

const FIVE_MINUTES = 300_000;

// These tests need a JDK, Maven and Redis, so they are no part of `npm test`. Each file starts its own Orca.
export default defineConfig({
  ...workspace,
  test: {
    include: ['*.test.ts'],
    globalSetup: workspace.test?.globalSetup,
    fileParallelism: false,
    maxConcurrency: 12,
    testTimeout: FIVE_MINUTES,
    hookTimeout: 2 * FIVE_MINUTES,
  },
});
