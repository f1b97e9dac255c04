import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readWebhookSettings } from '@org/engine';
import { UsageError } from '@org/stage-kit';
import { describe, expect, test } from 'vitest';
import { needs, REAL_FILES } from '../../../../../test-support/needs.ts';
import { readItems, readMap } from '../../documents/read-contents.ts';
import { runPipeline } from '../../harness/run-pipeline.ts';

function filesIn(name: string): [string, string][] {
  const folder = join(REAL_FILES, name);
  return existsSync(folder) ? readdirSync(folder).map((file) => [file, join(folder, file)]) : [];
}

/** The status, and whatever explains it. */
async function outcomeOf(pipeline: object): Promise<string> {
  try {
    const { status, events, warnings } = await runPipeline(pipeline);
    const reason = events.findLast((event) => event.type === 'executionEnded')?.reason;
    return [status, reason, ...warnings.map(({ message }) => message)].join('\n');
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
}

describe.runIf(needs(REAL_FILES))("other people's files", () => {
  test.each(filesIn('pipelines'))('%s runs with no options, or says what is missing', async (_, file) => {
    for (const { data } of readItems(file, 'pipeline', 'templateConfig')) {
      expect(await outcomeOf(data)).toMatch(/^SUCCEEDED|stayed as the text|It has no stages|Give its file/);
    }
  });

  test.each(filesIn('config'))("%s is read as Orca's config", (_, file) => {
    expect(readWebhookSettings(readMap(file).data).readTimeoutMs).toBeGreaterThan(0);
  });
});
