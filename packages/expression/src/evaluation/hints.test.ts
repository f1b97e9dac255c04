import { describe, expect, it } from 'vitest';
import { failureOf, scopeOf } from '../fixtures/evaluate.ts';
import { compile, formatFailure } from '../index.ts';

describe('a failure', () => {
  it.each([
    ["#stage('bake')", "Did you mean 'Bake'?"],
    ['instance.zoen', "Did you mean 'zone'?"],
    ['paramters.region', "Did you mean 'parameters'?"],
    ['winer', "Did you mean 'winner'?"],
    ["#toIn('1')", "Did you mean 'toInt'?"],
    ['text.toUppercase()', "Did you mean 'toUpperCase'?"],
    ["instance.get('zone')", "map['key']"],
    ['T(java.util.Base64).getEncoder()', '#toBase64'],
    ['T(Date)', 'java.util.Date'],
    ['parameters.replicas > 2', '#toInt'],
    ['HOME', 'write $HOME'],
    ['PORT:-80', "shell's"],
    ['unrelated', "'Create MySQL Service Key' outputs 'unrelated' but is not upstream"],
    ["#stage('Bake').ami", '.context.ami'],
    ["text.split(',').size()", '.length'],
    ['scores[10]', "['10']"],
    ['T(java.time.DayOfWeek).MONDAY', "valueOf('MONDAY')"],
    ['#currentStage', '#currentStage('],
  ])('of %s shows the way out', (expression, words) => expect(failureOf(expression)?.hint).toContain(words));

  it("of a method that Java has and Stage Kit lacks is not one of Orca's errors", () => {
    expect(failureOf('T(Math).fma(1.0, 2.0, 3.0)')).toMatchObject({
      kind: 'unsupported',
      message: 'Stage Kit does not implement Math.fma(double,double,double)',
    });
  });

  it('shows only its own line, cut short and without control characters', () => {
    const source = `first\n${'x'.repeat(200)}\u001b[31m \${1 / 0} after\nlast`;
    const [, line, caret] = formatFailure(compile(source).evaluate(scopeOf()).failures[0]!).split('\n');
    expect(line).toMatch(/^ {2}…x+ \[31m \$\{1 \/ 0\} after$/);
    expect(caret).toBe(`${' '.repeat(line!.indexOf('1 / 0'))}^^^^^`);
  });
});
