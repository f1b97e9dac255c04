import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, it } from 'vitest';
import { ROOT } from './needs.ts';

// These files do not exist, so they are in no TypeScript project.
const UNTYPED = { languageOptions: { parserOptions: { projectService: false } } };
const eslint = new ESLint({ cwd: ROOT, overrideConfig: [typescript.configs.disableTypeChecked, UNTYPED] });

async function isRefused(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.some(({ ruleId }) => /^(no-restricted|project)/.test(ruleId));
}

it.each([
  ['packages/core/src/a.ts', "import '@org/engine';", true],
  ['packages/expression/src/a.ts', "import 'node:fs';", true],
  ['packages/engine/src/a.ts', "await import('@org/stage-kit');", true],
  ['packages/engine/src/a.ts', "import '../../core/src/errors.ts';", true],
  ['packages/chap-plugin/src/a.ts', "import '@org/testkit';", true],
  ['packages/chap-plugin/src/a.test.ts', "import '@org/testkit';", false],
  ['packages/host/src/a.ts', "import '@org/stage-kit/runtime';", false],
  ['packages/testkit/src/runtime/a.ts', "import '../scenarios/b.ts';", true],
  ['packages/testkit/src/scenarios/a.ts', "import '../runtime/http/b.ts';", false],
  ['packages/testkit/src/features/run/a.ts', "await import('../../cli/b.ts');", true],
  ['packages/testkit/src/index.ts', "export * from './cli/b.ts';", true],
  ['packages/engine/src/turns/a.ts', "import type { B } from '../handlers/b.ts';", true],
  ['packages/engine/src/unlisted/a.ts', "import '../ports/b.ts';", true],
])('in %s, lint refuses `%s`: %s', async (file, code, refused) => {
  expect(await isRefused(file, code)).toBe(refused);
});
