import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { expect, test } from 'vitest';
import { ROOT } from '../../../../test-support/needs.ts';
import { describeCommands } from './fixtures/command-reference.ts';
import { COMMANDS, createProgram } from './program.ts';

test('docs/commands.md lists every command and flag (refresh it with `npm run docs:commands`)', async () => {
  const filepath = join(ROOT, 'docs/commands.md');
  const page = await format(describeCommands(createProgram(COMMANDS)), {
    ...(await resolveConfig(filepath)),
    filepath,
  });
  await expect(page).toMatchFileSnapshot(filepath);
});
