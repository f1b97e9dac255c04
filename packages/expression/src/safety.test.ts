import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { evaluate, execution, failureOf, scopeOf, valueOf } from './fixtures/evaluate.ts';
import { expressionFor, SAMPLES } from './fixtures/jdk-values.ts';
import * as api from './index.ts';
import { callableMethods, classKeys, javaClass } from './java/classes.ts';

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 1500) };

const TOKENS = [
  ...`( ) [ ] { } . ?. , : ? ?: .?[ .![ .^[ + - * / % ^ ! = == < ++ ' " # @ \${ and matches between instanceof new T( null`.split(
    ' ',
  ),
  ...`1 0 2.5 3L 'a' true text words instance execution #this #root #stage( #toJson( size() String __proto__`.split(
    ' ',
  ),
];

const recorded = readFileSync(new URL('../../../conformance/cases/expressions.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line).expression as string);

const token = fc.constantFrom(...TOKENS);
const soup = fc.array(token, { maxLength: 12 }).map((tokens) => `\${${tokens.join(' ')}}`);
const mutated = fc
  .tuple(fc.constantFrom(...recorded), fc.nat(60), fc.nat(4), token)
  .map(([text, at, length, added]) => text.slice(0, at) + added + text.slice(at + length));
const anyText = fc.oneof(
  soup,
  mutated,
  fc.string({ unit: 'binary' }).map((text) => `\${${text}}`),
);

const anyValue = fc.constantFrom(
  ...Object.values(SAMPLES).flatMap((values) => values.slice(0, 3).map(expressionFor)),
  ...[
    'null',
    'words',
    'mixed',
    'none',
    'instance',
    'scores.entrySet()',
    '{1: 2}',
    '#root',
    'execution',
    'execution.trigger',
  ],
  ...[
    "#stage('Bake')",
    "#stage('Bake').status",
    "new java.text.SimpleDateFormat('y')",
    "#readJson('[1e400, 99999999999999999999]')[1]",
  ],
);

/** A call of a method that exists, with arguments of any type. */
const anyCall = fc
  .tuple(anyValue, fc.nat(), fc.array(anyValue, { minLength: 7, maxLength: 7 }))
  .map(([target, choice, args]) => {
    const members = api.complete(`\${(${target}).`, target.length + 5, scopeOf()).items;
    const name = members[choice % (members.length || 1)]?.label;
    const methods = classKeys().flatMap((key) => javaClass(key).methods.get(name ?? '') ?? []);
    return `\${(${target}).${name}(${args.slice(0, methods[choice % (methods.length || 1)]?.parameters.length ?? 0)})}`;
  });

const anyStaticCall = fc
  .tuple(
    fc.constantFrom(
      ...classKeys().flatMap((key) => [...callableMethods(javaClass(key), true), ...javaClass(key).constructors]),
    ),
    fc.array(anyValue, { minLength: 7, maxLength: 7 }),
  )
  .map(([{ owner, name, parameters }, args]) => {
    const type = javaClass(owner).description.name;
    return `\${${name === 'new' ? `new ${type}` : `T(${type}).${name}`}(${args.slice(0, parameters.length)})}`;
  });

function expectAnAnswer(text: string) {
  const { result, failures } = api.compile(text).evaluate(scopeOf());
  expect(result).not.toBeUndefined();
  api.parseJson(api.stringifyJson(result));
  for (const failure of failures) {
    expect(failure.code, failure.message).not.toBe('InternalError');
    expect(failure.start >= 0 && failure.start <= failure.end && failure.start <= text.length).toBe(true);
    expect(api.formatFailure(failure)).toContain('^');
  }
}

describe('any text', () => {
  it('gives a result or a reported failure, and leaves the execution as it was', () => {
    const before = api.stringifyJson(execution);
    fc.assert(fc.property(anyText, expectAnAnswer), RUNS);
    expect(api.stringifyJson(execution)).toBe(before);
  });

  it('does so too when it calls any method with any arguments', () => {
    fc.assert(fc.property(fc.oneof(anyCall, anyStaticCall), expectAnAnswer), RUNS);
  });

  it('can be completed, checked and explained, with the same result as it evaluates to', async () => {
    const property = fc.asyncProperty(anyText, fc.nat(60), async (text, cursor) => {
      api.complete(text, cursor, scopeOf());
      api.findProblems(text);
      api.references(text);
      const options = { now: () => 0, random: () => 0.5 };
      expect(await api.explain(text, scopeOf(options))).toMatchObject(api.compile(text).evaluate(scopeOf(options)));
    });
    await fc.assert(property, RUNS);
  });
});

describe('JavaScript', () => {
  const NAMES = [
    'constructor',
    '__proto__',
    'prototype',
    'valueOf',
    'hasOwnProperty',
    'data',
    'items',
    'className',
    'call',
  ];
  const OWNERS = ['#root', 'text', 'words', 'instance', 'int', 'whole', 'execution', 'T(String)', "text.split(',')"];

  it.each(OWNERS)('cannot be reached through %s', (owner) => {
    const reads = NAMES.flatMap((name) => [`${owner}.${name}`, `${owner}['${name}']`, `${owner}.${name}()`]);
    expect(reads.filter((read) => evaluate(read).failures.length === 0)).toEqual([]);
    expect(NAMES.filter((name) => failureOf(`#${name}()`)?.code !== 'EL1006E')).toEqual([]);
  });

  it.each([
    "{'__proto__': {polluted: 1}}",
    '{__proto__: {polluted: 1}}',
    `#readJson('{"__proto__": {"polluted": 1}}')`,
    "#readYaml('__proto__: {polluted: 1}')",
    "#readYaml('<<: {__proto__: {polluted: 1}}')",
    "{emptyMap['__proto__'] = {polluted: 1}, emptyMap}[1]",
    '{emptyMap.putAll({__proto__: {polluted: 1}}), emptyMap}[1]',
  ])('takes __proto__ for a key like any other in %s', (expression) => {
    expect(api.stringifyJson(valueOf(expression))).toBe('{"__proto__":{"polluted":1}}');
    expect(evaluate(`(${expression}).polluted`).failures).toHaveLength(1);
    expect('polluted' in {}).toBe(false);
  });

  it("does not get in through a plugin's answer", () => {
    const leak = { description: '', parameters: [], evaluate: () => ({ run: () => 1, at: new Date(0) }) };
    expect(valueOf('#a_leak()', { functions: { a: { leak } } })).toEqual({ at: '1970-01-01T00:00:00.000Z' });
  });
});
