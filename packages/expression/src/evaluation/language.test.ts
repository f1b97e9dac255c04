import { describe, expect, it } from 'vitest';
import { failureOf, valueOf } from '../fixtures/evaluate.ts';

describe('the language, beyond the recorded cases,', () => {
  it.each([
    ["9007199254740993L - 1 + ''", '9007199254740992'],
    ["-7L / 2 + ' ' + -7L % 2", '-3 -1'],
    ['3037000500L * 3037000500L < 0', true],
    ['{++int, int--, int}', [8, 8, 7]],
    ["{words[1] = 'kiwi', words}[1]", ['pear', 'kiwi', 'fig']],
    ['new int[2][1]', [[0], [0]]],
    ["new long[]{1, '2'} instanceof T(long[])", true],
    ["instance.tags.^[#this.toString().startsWith('cost')]", { 'cost-center': '42' }],
    ['{instance.keySet().remove("tags"), instance}[1]', { size: 512, zone: 'us-east-1a' }],
    ["{1: 'a', 2: 'b'}.containsKey('1')", false],
    ['T(java.time.LocalDate).of(2026, 1, 5)', [2026, 1, 5]],
    ["'' + T(java.time.temporal.ChronoUnit).valueOf('HALF_DAYS')", 'HALF_DAYS'],
    ["(#f = new java.text.SimpleDateFormat('HH:mm z')).setTimeZone('Europe/Paris') ?: #f.format(0)", '01:00 CET'],
    ['{mod: 7, gt: 4}.mod mod {gt: 4}?.gt', 3],
    ["'' + {a: 1}.entrySet()", '[a=1]'],
    ["'ab'.bytes.?[#this > 97]", [98]],
    ["new java.text.SimpleDateFormat('H:mX').parse('1:30Z').time + ''", '5400000'],
    ["#readYaml('a: |\n  last line')", { a: 'last line' }],
    ['#readYaml(\'a: b\tc\t\nd: "\t"\')', { a: 'b\tc', d: '\t' }],
  ])('evaluates %s', (expression, expected) => expect(valueOf(expression)).toEqual(expected));

  it.each([
    ['1L / 0', 'ArithmeticException'],
    ["'x' * 257", 'EL1076E'],
    ["'x'.repeat(100000) + 'y'", 'EL1078E'],
    ['words.![#root.words.add(1)]', 'ConcurrentModificationException'],
    ["{a: 1}['b'] = 2", 'UnsupportedOperationException'],
    ['new int[1]{1, 2}', 'EL1064E'],
    ['instance[null]', 'IllegalStateException'],
    ['new java.util.Random().hashCode()', 'EL1004E'],
  ])('refuses %s', (expression, code) => expect(failureOf(expression)?.code).toBe(code));

  it('refuses YAML that is indented with tabs, as SnakeYAML does', () => {
    expect(failureOf(`#readYaml('{\n\t"a": 1}')`).message).toContain('use spaces (line 2, column 1)');
  });
});
