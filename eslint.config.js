import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { layers } from './scripts/layers.js';

/** The siblings that each package's source may import. */
const DIRECTIONS = {
  'packages/expression': [],
  'packages/core': ['expression'],
  'packages/loader': ['core', 'expression'],
  'packages/stage-kit': ['core', 'loader'],
  'packages/engine': ['core', 'expression'],
  'packages/spinnaker-plugin': [],
  'packages/host': ['core', 'expression', 'loader', 'stage-kit', 'engine'],
  // It names itself only to provide its own copy to a user's files.
  'packages/testkit': ['core', 'expression', 'loader', 'stage-kit', 'engine', 'spinnaker-plugin', 'host', 'testkit'],
  'packages/chap-plugin': ['stage-kit'],
  'examples/*': ['stage-kit'],
};

const TESTS = ['**/*.test.ts', '**/*.test-d.ts', '**/fixtures/**', '**/*.scenario.ts', '**/*.scenarios.ts'];

const INTERNALS = {
  regex:
    '^@org/[^/]+/(src|dist)(/|$)|^(\\.\\./)+(packages/)?(core|expression|loader|stage-kit|spinnaker-plugin|engine|host|testkit|chap-plugin)/(src|dist)/',
  message: 'Import another package through its public entry points.',
};

const PROJECT = { rules: { layers } };

function importRules(folder, siblings) {
  const allowed = siblings.length > 0 ? `(?!(${siblings.join('|')})($|[^a-z-]))` : '';
  const message = `${folder} may import ${siblings.join(', ') || 'no other package'}. See docs/architecture.md.`;
  const patterns = [INTERNALS, { regex: `^@org/${allowed}`, message }];
  if (folder === 'packages/expression' || folder === 'packages/engine') {
    patterns.push({ regex: '^node:', message: `${folder} does no I/O of its own and imports nothing of Node.` });
  }
  return {
    files: [`${folder}/src/**/*.{ts,tsx}`],
    ignores: TESTS,
    plugins: { project: PROJECT },
    rules: {
      'project/layers': 'error',
      'no-restricted-imports': ['error', { patterns }],
      'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/^@org.${allowed}/]`, message }],
    },
  };
}

export default defineConfig(
  { ignores: ['**/dist', 'conformance/cases', '.nx', 'coverage', 'docs/api'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'no-eval': 'error',
      'no-new-func': 'error',
      'no-restricted-imports': ['error', { patterns: [INTERNALS] }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: TESTS,
    rules: {
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['{packages,examples}/*/src/**/*.{ts,tsx}'],
    ignores: TESTS,
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      // A pipeline's values are `unknown`, and are turned into strings on purpose, as Orca does.
      '@typescript-eslint/no-base-to-string': 'off',
      '@typescript-eslint/restrict-template-expressions': 'off',
      // What a stage throws is passed on as it is, and the evaluator throws faults that have no stack.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      // Our interfaces are closures without `this`, and a port's method may be async with nothing to await.
      '@typescript-eslint/unbound-method': 'off',
      '@typescript-eslint/require-await': 'off',
      // Writing `any` is refused. These would flag only the standard library's, as in `Object.fromEntries`.
      '@typescript-eslint/no-unsafe-argument': 'off',
      '@typescript-eslint/no-unsafe-assignment': 'off',
      '@typescript-eslint/no-unsafe-call': 'off',
      '@typescript-eslint/no-unsafe-member-access': 'off',
      '@typescript-eslint/no-unsafe-return': 'off',
    },
  },
  { files: TESTS, rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
  Object.entries(DIRECTIONS).map(([folder, siblings]) => importRules(folder, siblings)),
);
