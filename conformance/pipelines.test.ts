import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needs, REAL_FILES, ROOT } from '../test-support/needs.ts';

const CASES = join(ROOT, 'conformance/cases');
const DRIVER = [
  process.execPath,
  join(ROOT, 'node_modules/jiti/lib/jiti-cli.mjs'),
  join(ROOT, 'conformance/answer.ts'),
];

function expectToPass(...files: string[]) {
  const count = files.flatMap((file) => readFileSync(file, 'utf8').split('\n').filter(Boolean)).length;
  const args = [join(CASES, 'check.mjs'), ...files, '--', ...DRIVER];
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(stdout + stderr).toBe(`${count} passed, 0 failed\n`);
}

describe('the recorded behaviour of Orca', () => {
  it('holds for expressions', () => expectToPass(join(CASES, 'expressions.jsonl')));

  it('holds for the engine', () => expectToPass(join(CASES, 'engine.jsonl')));

  it('holds for the built-in stages', () => expectToPass(join(CASES, 'builtin-stages.jsonl')));

  it('is answered by one driver for a mix of kinds', () => {
    expectToPass(join(CASES, 'templates.jsonl'), join(CASES, 'engine.jsonl'));
  });

  it.runIf(needs(REAL_FILES))("holds for other people's pipelines", () => {
    expectToPass(join(REAL_FILES, 'pipelines.jsonl'));
  });
});
