import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { firstMissingLine, stepsOf } from '../test-support/doc-examples.ts';
import { needs, ROOT } from '../test-support/needs.ts';
import { createProject } from '../test-support/project.ts';

const inside = (folder) =>
  (existsSync(join(ROOT, folder)) ? readdirSync(join(ROOT, folder)) : []).map((name) => join(folder, name));
const readmes = [...inside('packages'), ...inside('examples'), 'conformance'].map((folder) =>
  join(folder, 'README.md'),
);
const pages = [...inside('.'), ...inside('docs'), ...readmes]
  .filter((page) => page.endsWith('.md') && existsSync(join(ROOT, page)))
  .map((page) => ({ page, text: readFileSync(join(ROOT, page), 'utf8') }));

const env = { PATH: [join(ROOT, 'node_modules/.bin'), process.env.PATH].join(delimiter), npm_config_offline: 'true' };

describe('the examples in the docs', () => {
  const runnable = pages.map(({ page, text }) => [page, stepsOf(text)]).filter(([, steps]) => steps.length > 0);

  it.each(runnable)('in %s do what the page shows', { timeout: 300_000 }, async (_page, steps) => {
    const project = createProject({}, { installed: true });
    let folder = '.';
    for (const step of steps) {
      if ('file' in step) {
        project.write({ [join(folder, step.file)]: step.content });
        continue;
      }
      if (!needs(...step.needs)) continue;
      const { status, stdout } = await project.run('sh', ['-c', `exec 2>&1; cd ${folder}; ${step.command}`], { env });
      const transcript = `$ ${step.command}\n${stdout}`;
      expect(status, transcript).toBe(step.status);
      expect(firstMissingLine(step.output, stdout), transcript).toBeUndefined();
      folder = join(folder, /^cd (\S+)$/.exec(step.command)?.[1] ?? '.');
    }
    const ranTests = steps.some((step) => step.command?.includes('vitest'));
    if (!ranTests && steps.some((step) => step.file?.endsWith('.test.ts'))) {
      const { status, stdout, stderr } = await project.run('vitest', ['run'], { env });
      expect(status, stdout + stderr).toBe(0);
    }
  });

  it('count as wrong when a line is absent or out of order', () => {
    expect(firstMissingLine(['a … c', 'd'], 'a  b c\nd')).toBeUndefined();
    expect(firstMissingLine(['d', 'a'], 'a b c\nd')).toBe('a');
    expect(firstMissingLine(['a … x'], 'a b c\nd')).toBe('a … x');
  });
});

const withoutCode = (text) => text.replace(/^```[\s\S]*?^```/gm, '');
const toAnchor = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');
const anchorsIn = (file) =>
  [...withoutCode(readFileSync(file, 'utf8')).matchAll(/^#+ (.*)/gm)].map(([, heading]) => toAnchor(heading));

it('links only to files and headings that exist', () => {
  const broken = pages.flatMap(({ page, text }) =>
    [
      ...withoutCode(text)
        .replace(/`.*?`/g, '')
        .matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)/g),
    ]
      .filter(([, target, anchor]) => {
        const file = target === '' ? join(ROOT, page) : join(ROOT, dirname(page), target);
        return !existsSync(file) || (anchor !== '' && !anchorsIn(file).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
