import { ESLint } from 'eslint';
import { expect, it } from 'vitest';
import { ROOT } from './needs.ts';

const eslint = new ESLint({ cwd: ROOT });

async function isRefused(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.some(({ ruleId }) => ruleId?.startsWith('no-restricted'));
}

it.each([
  ['packages/core/src/a.ts', "import '@org/engine';", true],
  ['packages/expression/src/a.ts', "import 'node:fs';", true],
  ['packages/engine/src/a.ts', "await import('@org/stage-kit');", true],
  ['packages/engine/src/a.ts', "import '../../core/src/errors.ts';", true],
  ['packages/chap-plugin/src/a.ts', "import '@org/testkit';", true],
  ['packages/chap-plugin/src/a.test.ts', "import '@org/testkit';", false],
  ['packages/host/src/a.ts', "import '@org/stage-kit/runtime';", false],
])('in %s, lint refuses `%s`: %s', async (file, code, refused) => {
  expect(await isRefused(file, code)).toBe(refused);
});
