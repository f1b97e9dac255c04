import { defineConfig } from 'vitest/config';

const TEN_MINUTES = 600_000;

// These tests install from the registry, so they are no part of `npm test`. They run side by side, as installs mostly wait.
export default defineConfig({
  test: { include: ['*.test.ts'], maxWorkers: 4, testTimeout: TEN_MINUTES, hookTimeout: TEN_MINUTES },
});
