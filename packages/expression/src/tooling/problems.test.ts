import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { findProblems } from '../index.ts';

describe('the check of a template without a scope', () => {
  it.each([
    ['${a +}', 'syntax', 'ERROR'],
    ["${#stgae('A')}", 'unknown-function', 'ERROR'],
    ['${#toInt()}', 'argument-count', 'ERROR'],
    ['${T(java.time.Duration).ofDays(1)}', 'refused-class', 'ERROR'],
    ["${a.get('k')}", 'refused-method', 'ERROR'],
    ['${T(Math).PI}', 'refused-method', 'ERROR'],
    ['${T(Math).maks(1, 2)}', 'refused-method', 'ERROR'],
    ['echo ${HOME}', 'shell-variable', 'INFO'],
    ['${PORT:-80}', 'shell-variable', 'ERROR'],
    ['${parameters.dry == true}', 'text-comparison', 'INFO'],
  ])('finds in %s the problem %s', (source, rule, level) =>
    expect(findProblems(source)).toMatchObject([{ rule, level }]),
  );

  it("knows the plugins' functions", () => {
    const functions = { chap: { url: { description: '', parameters: ['id'], evaluate: () => '' } } };
    expect(findProblems('${#chap_url(1)}', { functions })).toEqual([]);
    expect(findProblems('${#chap_url(1)}')).toHaveLength(1);
  });

  it('finds no error in anything that Orca evaluated', () => {
    const cases = readFileSync(new URL('../../../../conformance/cases/expressions.jsonl', import.meta.url), 'utf8');
    const valid = cases
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter(({ expected }) => expected.failure === null);
    expect(valid.length).toBeGreaterThan(500);
    expect(
      valid.flatMap(({ expression }) => findProblems(expression)).filter(({ level }) => level === 'ERROR'),
    ).toEqual([]);
  });
});
