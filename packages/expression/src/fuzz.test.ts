// Feeds our own parsers random sequences of their tokens. For a longer search: FUZZ_SCALE=50 FUZZ_SEED=2.
import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { needs } from '../../../test-support/needs.ts';
import { evaluate } from './fixtures/evaluate.ts';
import { type Call, disagreements, methodOf } from './fixtures/jdk-calls.ts';
import { SUBJECTS } from './fixtures/jdk-languages.ts';
import { SAMPLES } from './fixtures/jdk-values.ts';
import { FormatError, parseJson, parseProperties, parseYaml, readYamlFile, toPlain } from './index.ts';

const options = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: 1000 * Number(process.env.FUZZ_SCALE ?? 1) };

function textsOf(tokens: string, maxLength: number, ...more: string[]): string[] {
  const token = fc.constantFrom(...tokens.trim().split(/\s+/), ...more);
  return fc
    .sample(fc.array(token, { minLength: 1, maxLength }), { ...options, unbiased: true })
    .map((each) => each.join(''));
}

function orFails(read: () => unknown, expected = FormatError): unknown {
  try {
    return read();
  } catch (error) {
    if (error instanceof expected) return 'fails';
    throw error;
  }
}

it('JSON is accepted and read exactly where JSON.parse does so', () => {
  const tokens = String.raw`{ } [ ] [ ] , : " "a" "1": \ \u00 \u0031 \" - 0 1 1.0 . e E+ 9007199254740993 true null`;
  for (const text of textsOf(tokens, 6, ' ', '\n').flatMap((each) => [each, `[2.0,${each}]`, `{"a":2.0,${each}}`])) {
    const ours = orFails(() => JSON.stringify(toPlain(parseJson(text))));
    expect(ours, text).toBe(orFails(() => JSON.stringify(JSON.parse(text)), SyntaxError));
  }
});

it('YAML is read or refused with a place, in an expression and in a file', () => {
  const tokens = `a: - ? [ ] { } , &a *a << <<: | > " ' # --- ... %YAML ! !!int !!float !!set !!binary !!timestamp 0x_ 0b 0_ ._ 1:5 .inf ~`;
  for (const text of textsOf(tokens, 9, ' ', ' ', ': ', '- ', '\n', '\n  ', '\t')) {
    expect(() => orFails(() => parseYaml(text)), text).not.toThrow();
    expect(() => orFails(() => readYamlFile(text, { depth: 5, values: 100, characters: 100 })), text).not.toThrow();
  }
});

it('an expression has a result or a failure of its own', () => {
  const tokens = `( ) [ ] { } , . ?. ? : ?: .![ .?[ .^[ ' '' " # #this #root T( new String int[ words 0 1L 0x 1e 1.5f - ++ ! ^ % = < matches instanceof between null @ & $ \\`;
  for (const text of textsOf(tokens, 7, ' ')) {
    expect(
      evaluate(text).failures.map(({ code }) => code),
      text,
    ).not.toContain('InternalError');
  }
});

const hasJdk17 = needs('java') && spawnSync('java', ['--version'], { encoding: 'utf8' }).stdout.includes(' 17.');

describe.runIf(hasJdk17)('beside the JDK', { timeout: 600_000 }, () => {
  const cycle = (pool, index) => pool[index % pool.length];

  it('patterns and date formats have the same results', () => {
    const patterns = textsOf(
      String.raw`a b l , . * + ? | ( ) ( ) (?: (?i) (?= (?<= (?<! (?> [ ] [ ] [^ ^ $ - && {2} {1,} { } \ \b \d \w \1 \Q \E \p{L} \x6c`,
      7,
    );
    const formats = textsOf(`y yy yyyy M MM MMM d D E u H h k m s S a z Z X w 'T' '' 'o''c' - : 1`, 5, ' ');
    const dates = textsOf('2026 26 1 01 5 13 00 - - : Jan Mon PM Z +01 UTC T', 5, ' ');
    const numeric = textsOf('yyyy- yy MM M: d dd HH: h mm MMM E a Z X', 3, ' ');
    const [replace, format, parse] = [
      methodOf('String', 'replaceAll(String,String)'),
      methodOf('SimpleDateFormat', 'format(Date)'),
      methodOf('SimpleDateFormat', 'parse(String)'),
    ];
    const found = disagreements([
      ...patterns.map((text, at): Call => [replace, [cycle(SUBJECTS, at), ['String', text], ['String', '<$0>']]]),
      ...formats.map((text, at): Call => [format, [['SimpleDateFormat', text], cycle(SAMPLES.Date, at)]]),
      ...numeric.map((text, at): Call => [
        parse,
        [
          ['SimpleDateFormat', text],
          ['String', dates[at]!],
        ],
      ]),
    ]);
    expect(found.map(({ expression, ours, java }) => `${expression} is ${ours}, not ${java}`)).toEqual([]);
  });

  it('cases that a longer search found have the same results', () => {
    const parse = methodOf('SimpleDateFormat', 'parse(String)');
    const dates = [
      ['X', '-2026'],
      ['MMyy', ' 501'],
      ['a', ' PM'],
      ['yydMM', '262613'],
      ['yydd', '26 12600'],
    ];
    expect(
      disagreements([
        [
          methodOf('String', 'matches(String)'),
          [
            ['String', ''],
            ['String', '^(?<=\\1)'],
          ],
        ],
        ...dates.map(([pattern, text]): Call => [
          parse,
          [
            ['SimpleDateFormat', pattern],
            ['String', text],
          ],
        ]),
      ]),
    ).toEqual([]);
  });

  it('properties have the same entries', () => {
    const texts = textsOf(
      String.raw`a b = : # ! \ \ \\ \u00e9 \u00 \t é`,
      9,
      ' ',
      '\t',
      '\f',
      '\n',
      '\n',
      '\r',
      '\r\n',
    );
    const program = fileURLToPath(new URL('fixtures/LoadProperties.java', import.meta.url));
    const input = texts.map((text) => Buffer.from(text).toString('hex')).join('\n');
    const lines = execFileSync('java', ['-XX:TieredStopAtLevel=1', program], { input, maxBuffer: 2 ** 28 })
      .toString()
      .split(/\r?\n/);
    const show = (entries) =>
      Object.keys(entries)
        .sort()
        .map((key) => `<${key}|${entries[key]}>`)
        .join('');
    const found = texts
      .map((text, at) => [text, orFails(() => show(parseProperties(text))), Buffer.from(lines[at]!, 'hex').toString()])
      .filter(([, ours, java]) => ours !== java);
    expect(found.map((each) => JSON.stringify(each))).toEqual([]);
  });
});
