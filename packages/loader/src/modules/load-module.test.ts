import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { loadedFiles, loadModule, loadPlugin as load } from './load-module.ts';
import { isModuleName } from './module-names.ts';

const loadPlugin = (name, options) =>
  load(name, { ...options, provided: { '@org/stage-kit': () => import('@org/stage-kit') } });
const firstOf = (files) => join(createProject(files).folder, Object.keys(files)[0]);

const STAGE = `import { defineStage, z } from '@org/stage-kit';
const type: string = 'greet';
export default defineStage({ type, input: z.object({}), tasks: [] });`;

describe('loading a stage file', () => {
  it.each([
    ['an empty folder with nothing installed', {}],
    ['a CommonJS project', { 'package.json': '{ "type": "commonjs" }' }],
    ['a project whose tsconfig is broken', { 'tsconfig.json': '{', 'package.json': '{ "type": "module" }' }],
  ])('works in %s', async (_name, others) => {
    expect(await loadPlugin(firstOf({ 'stage.ts': STAGE, ...others }))).toMatchObject({ type: 'greet' });
  });

  it.each([
    ['a space # and é.mts', STAGE],
    ['utf16.ts', Buffer.from(`\uFEFF${STAGE.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['plain.mjs', STAGE.replace(': string', '')],
    ['plain.cjs', "module.exports = { type: 'greet', tasks: [] };"],
    ['compiled.js', "exports.__esModule = true; exports.default = { type: 'greet', tasks: [] };"],
    ['awaits.ts', "export default await Promise.resolve({ type: 'greet', tasks: [] });"],
  ])('works for %s', async (name, content) => {
    expect(await loadPlugin(firstOf({ [name]: content }))).toMatchObject({ type: 'greet' });
  });

  it('follows imports however they are spelt, and lists them for a watcher', async () => {
    const file = firstOf({
      'stage.ts':
        "import { a } from './a'; import { b } from './b.js'; import c from './c.json'; export default a + b + c.c;",
      'a.ts': 'enum Letter { A = "a" } export const a = Letter.A;',
      'b.ts': 'export const b: string = "b";',
      'c.json': '{ "c": "c" }',
    });
    expect((await loadModule(file)).default).toBe('abc');
    expect(loadedFiles()).toEqual(expect.arrayContaining([file, join(file, '../b.ts')]));
  });

  it('accepts decorators on classes, fields and parameters', async () => {
    const file = firstOf({
      'stage.ts': `import { Container, inject, injectable } from 'inversify';
        @injectable() class Greeter {
          @inject('greeting') private readonly greeting!: string;
          constructor(@inject('name') private readonly name: string) {}
          greet() { return this.greeting + this.name; }
        }
        const container = new Container();
        container.bind('greeting').toConstantValue('Hello, ');
        container.bind('name').toConstantValue('Orca');
        container.bind(Greeter).toSelf();
        export default container.get(Greeter).greet();`,
    });
    expect((await loadModule(file)).default).toBe('Hello, Orca');
  });

  it("prefers the project's own package to the command's", async () => {
    const file = firstOf({
      'stage.ts': "export { own as default } from 'zod';",
      'node_modules/zod/package.json': '{ "name": "zod" }',
      'node_modules/zod/index.js': 'exports.own = true;',
    });
    expect((await loadModule(file)).default).toBe(true);
  });

  it('runs a module once, and its changed imports anew when asked', async () => {
    const project = createProject({ 'stage.ts': "export { default } from './a.ts';", 'a.ts': 'export default 1;' });
    const file = join(project.folder, 'stage.ts');
    await loadModule(file);
    project.write({ 'a.ts': 'export default 2;' });
    expect([(await loadModule(file)).default, (await loadModule(file, { fresh: true })).default]).toEqual([1, 2]);
  });

  it('tells code from data by its name', () => {
    expect(['a.ts', 'a.CJS', '@scope/plugin', 'a.json', 'pipeline'].filter(isModuleName)).toHaveLength(3);
  });
});

describe('a stage file that cannot be loaded', () => {
  it.each([
    [{ 'stage.ts': 'const a = 1;\nconst b = ;' }, /stage\.ts:2:11: Syntax error: Unexpected token/],
    [{ 'stage.ts': "import './a.ts';", 'a.ts': '\n\nexport const = 1;' }, /a\.ts:3:14: Syntax error/],
    [{ 'stage.ts': "\nimport './absent.ts';" }, /stage\.ts:2: Cannot find "\.\/absent\.ts".*Check the path/],
    [{ 'stage.ts': "import '@absent/package/deep';" }, /stage\.ts:1: .*npm install @absent\/package$/],
    [
      { 'stage.ts': 'type A = 1;\n\nthrow new RangeError("no");' },
      /stage\.ts:3: Loading this file threw RangeError: no/,
    ],
    [{ 'stage.ts': STAGE.replace('tasks', 'taks') }, /stage\.ts:3: .*Did you mean "tasks"/],
    [{ 'stage.ts': 'export const greet = 1;' }, /no default export\. It exports only greet\./],
    [{ 'stage.ts': STAGE.replace('default', 'const greet =') }, /Add `export default greet`/],
    [{ 'stage.yml': 'a: 1' }, /but this is data/],
    [{ 'stage.test.ts': "import { it } from 'vitest';" }, /Run it with vitest/],
    [{ 'stage.ts': '' }, /no default export\. Write/],
    [{ 'stage.ts': 'export default 42;' }, /not a usable stage or plugin/],
  ])('gets one message with its place: %j', async (files, message) => {
    const error = await loadPlugin(firstOf(files)).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: 'FileError', message: expect.stringMatching(message) });
    expect(error.message).not.toContain('\n');
  });

  it('is named with the neighbour that was probably meant, as a folder, or as a package to install', async () => {
    const { folder } = createProject({ 'stage.ts': STAGE });
    await expect(loadPlugin(join(folder, 'stgae.ts'))).rejects.toThrow('No such file. Did you mean "stage.ts"?');
    await expect(loadPlugin(join(folder, 'stage'))).rejects.toThrow('Did you mean "stage.ts"?');
    await expect(loadPlugin(folder)).rejects.toThrow('This is a folder');
    await expect(loadPlugin('@absent/plugin')).rejects.toThrow('npm install @absent/plugin');
  });
});

describe("a tsconfig's paths", () => {
  const files = {
    'src/stage.ts': "export { default } from './middle.ts';",
    'src/middle.ts': "export { default } from '@/word';",
    'lib/word.ts': "export { default } from '~words';",
    'lib/all.ts': "export default 'hello';",
    'base.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"], "~words": ["./lib/all.ts"] } } }',
  };

  it('are followed from any file, also through extends', async () => {
    expect(await loadModule(firstOf({ ...files, 'tsconfig.json': '{ "extends": "./base.json" }' }))).toEqual({
      default: 'hello',
    });
  });

  it.each(['{}', '{ "extends": "./absent.json" }'])('are named when %s lacks the alias', async (tsconfig) => {
    await expect(loadModule(firstOf({ ...files, 'tsconfig.json': tsconfig }))).rejects.toThrow(
      /middle.ts:1.*"@\/word".*"paths" in tsconfig/,
    );
  });
});
