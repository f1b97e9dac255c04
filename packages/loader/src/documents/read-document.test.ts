import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parseYaml, stringifyJson } from '@org/expression';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { createProject } from '../../../../test-support/project.ts';
import { FileError } from '../file-error.ts';
import { MAX_DEPTH, MAX_FILE_SIZE, MAX_VALUES, MAX_YAML_SIZE } from './outline.ts';
import { parseDocument, readDocument } from './read-document.ts';

const read = (content, name = 'pipeline.json') => readDocument(join(createProject({ [name]: content }).folder, name));

function refusalOf(content, name) {
  try {
    read(content, name);
  } catch (error) {
    expect(error).toBeInstanceOf(FileError);
    return `${error.line}:${error.column} ${error.problem}`;
  }
  return 'accepted';
}

const VALUE = { name: 'Déploiement 🚀', url: 'https://a//b', stages: [{ waitTime: 30 }] };
const CLEAN = JSON.stringify(VALUE, null, 2);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (each) => each.codePointAt(0)).buffer);

describe('a file as people save it', () => {
  it.each([
    ['with a byte-order mark', `\uFEFF${CLEAN}`],
    ['in UTF-16 from PowerShell', utf16(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`)],
    ['in big-endian UTF-16', utf16(`\uFEFF${CLEAN}`).swap16()],
    ['in UTF-16 with no mark', utf16(CLEAN)],
    ['in UTF-32', utf32(`\uFEFF${CLEAN}`)],
    ['with old Mac line ends and a comment', `// Ours.\r${CLEAN.replaceAll('\n', '\r')}`],
    ['with comments and trailing commas', `/* a */ ${CLEAN.replace('30', '30, // b').replace(/\n}$/, ',}')}`],
    ['with padding at the end', `${CLEAN}\x1a\0\0`],
    ['as YAML under a JSON name', `# Ours.\n---\n${stringify(VALUE)}`],
  ])('reads the same %s', (_name, content) => {
    expect(read(content).value).toEqual(VALUE);
  });

  it('reads the same under any name', () => {
    for (const name of ['pipeline', 'pipeline.yml', 'pipeline.txt']) {
      expect([read(CLEAN, name).value, read(stringify(VALUE), name).value]).toEqual([VALUE, VALUE]);
    }
  });

  it('reads several documents, or lines of JSON, as a list', () => {
    expect(read('a: 1\n---\n---\na: 2\n').value).toEqual([{ a: 1 }, { a: 2 }]);
    expect(read('{"a":1}\n{"a":2}\n').locate([1, 'a'])).toEqual({ line: 2, column: 2 });
  });

  it('keeps what numbers say and the order of keys', () => {
    const json = '{"b":2.0,"10":9007199254740993}';
    expect([read(`${json} // c`).json, read('b: 2.0\n10: 9007199254740993').json]).toEqual([json, json]);
  });

  it('reads YAML 1.1, with anchors and merge keys, and remembers how a scalar was written', () => {
    const document = read('base: &b { x: yes, y: 010 }\nmine: { <<: *b, y: 1.10, at: 12:30, day: 2026-01-05 }');
    expect(document.value).toEqual({
      base: { x: true, y: 8 },
      mine: { x: true, y: 1.1, at: '12:30', day: '2026-01-05' },
    });
    expect(document.spelling(['mine', 'y'])).toBe('1.10');
  });

  it('reads numbers as expressions do', () => {
    const text = '[01.5, 0x1_F, 0_17, 0b1_0, +.5, 1e3, 1_0.5, 2., 089, -0, 9007199254740993]';
    expect(read(text, 'a.yml').json).toBe(stringifyJson(parseYaml(text)));
    expect(read(text, 'a.yml').value.slice(0, 3)).toEqual([1.5, 31, 15]);
  });

  it('keeps a no-break space and typographic quotes within a sentence', () => {
    expect(read('a: Prêt\u00a0? Dites “oui”').value).toEqual({ a: 'Prêt\u00a0? Dites “oui”' });
  });

  it('takes __proto__ for a key like any other', () => {
    expect(Object.keys(read('__proto__: { polluted: 1 }').value)).toEqual(['__proto__']);
  });

  it('locates an entry, or else its nearest ancestor', () => {
    expect(read(CLEAN).locate(['stages', 0, 'waitTime'])).toEqual({ line: 6, column: 7 });
    expect(read(stringify(VALUE)).locate(['stages', 0, 'absent'])).toEqual({ line: 4, column: 5 });
  });

  it('gives any JSON back from JSON with a comment, and from YAML', () => {
    const property = fc.property(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })), (generated) => {
      const value = JSON.parse(JSON.stringify(generated));
      const yaml = stringify(value, { defaultStringType: 'QUOTE_DOUBLE' });
      expect(parseDocument(`${JSON.stringify(value)} // c`, 'a.json').value).toEqual(value);
      expect(parseDocument(yaml, 'a.yml').value).toEqual(value);
    });
    fc.assert(property, { seed: 4 });
  });
});

describe('a file that cannot be read', () => {
  it.each([
    ['{\n  "a": 1\n  "b": 2\n}', /^3:3 .*comma is missing/],
    ['{\n  "a": [1,', /^2:11 .*ends too soon/],
    ["{'a': 1}", /^1:2 .*double quotes/],
    ['{“a”: 1}', /^1:2 .*typographic/],
    ['{"a":\u00a01}', /^1:6 .*U\+00A0/],
    ['{"a": "C:\\Users"}', /^1:7 .*unknown escape/],
    ['a: 1\na: 2', /^2:1 .*here twice/],
    ['a: b: c', /^1:4 .*quote text/],
    ['a: *b', /^1:4 .*no anchor &b/],
    ['{\n  "waitTime": {{ wait }}\n}', /^2:\d+ .*unrendered Jinja or Helm/],
    ['{% set a = 1 %}\n{}', /^1:\d+ .*unrendered Jinja/],
    ['name: {{ .Values.name }}', /^1:\d+ .*unrendered Helm/],
    ['{\n<<<<<<< HEAD\n"a": 1\n=======\n}', /^2:1 .*merge conflict/],
    ['{"stages": [{{ module "wait.module" }}]}', /^1:\d+ .*Dinghy template/],
    ['```yaml\na: 1\n```', /^1:1 .*Markdown code fence/],
    ['From the wiki:\n\n```json\n{}\n```', /^3:1 .*Markdown code fence/],
    ['a:\n  b:\u00a0c\n  d: e', /^2:5 .*no-break space/],
    ['a:\n  b:\u00a0c', /^2:\d .*no-break space/],
    ['a:\n\u00a0\u00a0b: c', /^2:1 .*no-break space/],
    ['a: 30\u200b', /^1:4 .*U\+200B/],
    ['a: “1”', /^1:4 .*typographic quotes/],
    ['a:\n– b: 1', /^2:1 .*typographic dash/],
    ["local a = import 'a.libsonnet';\n{ stages: a }", /This is Jsonnet/],
    ['# Ours.\nresource "spinnaker_pipeline" "a" {\n}', /This is Terraform/],
    ['<!DOCTYPE html>', /login page/],
    [Buffer.from('{\n"name": "café"}', 'latin1'), /^2:13 .*0xE9.*Windows-1252/],
    [gzipSync('{}'), /gzip/],
    [utf16('\uFEFF{}').subarray(0, 5), /UTF-16LE.*cut short/],
  ])('gets its place and cause: %#', (content, message) => {
    expect(refusalOf(content)).toMatch(message);
  });

  it('is named with the neighbour that was probably meant, or as a folder', () => {
    const { folder } = createProject({ 'deploy.json': '{}' });
    expect(() => readDocument(join(folder, 'deplyo.json'))).toThrow('No such file. Did you mean "deploy.json"?');
    expect(() => readDocument(folder)).toThrow('This is a folder');
  });

  it.each(['a.json', 'a.yml'])('is refused past the limit of depth, as %s', (name) => {
    const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
    expect(refusalOf(`${nested(MAX_DEPTH)}\n`, name)).toBe('accepted');
    for (const depth of [MAX_DEPTH + 1, 20_000]) expect(refusalOf(nested(depth), name)).toContain('200 levels');
  });

  it('is refused past the limits of size, counting what aliases stand for', () => {
    const file = join(createProject({ big: '' }).folder, 'big');
    truncateSync(file, MAX_FILE_SIZE + 1);
    expect(() => readDocument(file)).toThrow('over 32 MiB');
    expect(refusalOf('a'.repeat(MAX_YAML_SIZE + 1))).toContain('limited to 8 MiB');
    expect(refusalOf(`[${'{},'.repeat(MAX_VALUES)}1]`)).toContain(`over ${MAX_VALUES} values`);
    expect(refusalOf(`["${','.repeat(2 * MAX_VALUES)}"]`)).toBe('accepted');
    const levels = Array.from(
      { length: 12 },
      (_, level) => `k${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`,
    );
    expect(refusalOf(`k0: &a0 text\n${levels.join('\n')}`)).toContain('aliases expand');
  });
});
