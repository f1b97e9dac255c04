import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '@org/core';
import { readWebhookSettings } from '@org/engine';
import { runPipeline } from '@org/testkit';
import { describe, expect, test } from 'vitest';
import { readContents, readMap } from '../packages/testkit/src/documents/index.ts';
import { needs, REAL_FILES } from '../test-support/needs.ts';

function filesIn(name: string): [string, string][] {
  const folder = join(REAL_FILES, name);
  return existsSync(folder) ? readdirSync(folder).map((file) => [file, join(folder, file)]) : [];
}

describe.runIf(needs(REAL_FILES))("other people's files", () => {
  test.each(filesIn('pipelines'))('%s runs with no options, or says what is missing', async (_, file) => {
    const contents = readContents(file);
    for (const { data } of contents.kind === 'data' ? contents.items : []) {
      const run = await runPipeline(data).catch((error: unknown) => {
        if (error instanceof UsageError) return { status: 'refused', error };
        throw error;
      });
      if (run.status !== 'SUCCEEDED') expect(run.error?.message).toMatch(/did not resolve|Give its file|is disabled/);
    }
    expect(contents.kind).toBe('data');
  });

  test.each(filesIn('config'))("%s is read as Orca's config", (_, file) => {
    expect(readWebhookSettings(readMap(file).data).readTimeoutMs).toBeGreaterThan(0);
  });
});
