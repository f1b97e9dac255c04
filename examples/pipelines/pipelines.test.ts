import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { loadScenarios, runScenario } from '@org/testkit';
import { describe, expect, test } from 'vitest';

const files = readdirSync(import.meta.dirname).filter((name) => name.endsWith('.scenarios.yml'));

describe.each(files)('%s', async (file) => {
  test.each(await loadScenarios(join(import.meta.dirname, file)))('$name', async (scenario) => {
    expect((await runScenario(scenario)).failures).toEqual([]);
  });
});
