import { expect, test } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';

const TEMPLATE = `schema: v2
id: soak
variables:
  - { name: ratio, type: float }
pipeline:
  stages:
    - refId: 1
      type: noop
      ratio: \${templateVariables.ratio}
`;
const config = (variables: string) =>
  `schema: v2\ntemplate: { reference: 'spinnaker://soak' }\nvariables:\n${variables}`;
const plan = (files: Record<string, string>) =>
  createProject({ 'soak.yml': TEMPLATE, ...files }).testkit(['plan', 'shop.yml', '--template', 'soak.yml', '--json']);

test('the plan keeps its doubles, and warnings go to standard error', async () => {
  const { status, stdout, stderr } = await plan({ 'shop.yml': config('  ratio: 1.0\n  extra: 1') });
  expect(status).toBe(0);
  expect(JSON.parse(stdout).stages).toMatchObject([{ refId: '1', ratio: 1 }]);
  expect(stdout).toContain('"ratio":1.0');
  expect(stderr).toContain('shop.yml:5:3: warning: The template declares no variable "extra"');
});

test('an error has the line of the file at fault', async () => {
  const { status, stderr } = await plan({
    'shop.yml': config('  ratio: 0.5'),
    'soak.yml': TEMPLATE.replace('.ratio', '.raito'),
  });
  expect(status).toBe(2);
  expect(stderr).toContain('soak.yml:9:7: The template declares no variable "raito". Did you mean "ratio"?');
});
