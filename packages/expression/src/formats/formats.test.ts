import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FormatError, parseJson, parseProperties, parseYaml, stringifyJson, toPlain } from '../index.ts';

describe('JSON', () => {
  it('keeps whole doubles, long numbers and the order of keys', () => {
    const text = '{"b":2.0,"10":9007199254740993,"2":[1.0E-5,12345678901234567890]}';
    expect(stringifyJson(parseJson(text))).toBe(text);
  });

  it('reads whatever JavaScript writes to the same values', () => {
    const property = fc.property(fc.json(), (text) => {
      expect(JSON.stringify(toPlain(parseJson(text)))).toBe(JSON.stringify(JSON.parse(text)));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('says where it is wrong', () => {
    expect(() => parseJson('{\n  "a": 1,\n}')).toThrow(
      'Expected a key in double quotes, but found "}" (line 3, column 1)',
    );
  });
});

describe('YAML', () => {
  it.each([
    ['[yes, Off, y, ~, "yes", !!str 1]', '[true,false,"y",null,"yes","1"]'],
    ['[0755, 089, 0x1F, 0b11, 1_000, 1:30, 3000000000]', '[493,"089",31,3,1000,90,3000000000]'],
    ['[1.10, 2., 1e3, .inf, 1.2.3]', '[1.1,2.0,1000.0,"Infinity","1.2.3"]'],
    ['[2026-01-05, 2026-01-05T15:00:00-01:00]', '[1767571200000,1767628800000]'],
    ['{b: 1, 10: 2, b: 3}', '{"b":3,"10":2}'],
    ['- &a {x: 1, y: 2}\n- {y: 3, <<: *a}', '[{"x":1,"y":2},{"y":3,"x":1}]'],
    ['text: |\n  one\n  two\nempty:', '{"text":"one\\ntwo\\n","empty":null}'],
    ['', 'null'],
  ])('is read by the rules of version 1.1 in %j', (text, json) => expect(stringifyJson(parseYaml(text))).toBe(json));

  it.each(['a: [', 'a: *none', '!!java.io.File a', 'a: 1\n---\nb: 2', '['.repeat(20_000)])(
    'is refused (%#)',
    (text) => {
      expect(() => parseYaml(text)).toThrow(FormatError);
    },
  );
});

describe('a properties file', () => {
  it('has three separators, comments, continued lines and escapes', () => {
    const text = "# note \\\na=1\r\nb : two words \nc 3\\\n   #4\nd\\=e='\\u00e9\\t'\nf\\\\\ng";
    expect(parseProperties(text)).toEqual({ a: '1', b: 'two words ', c: '3#4', 'd=e': "'é\t'", 'f\\': '', g: '' });
  });

  it('is refused for a broken escape', () => expect(() => parseProperties('\na=\\u12')).toThrow('line 2'));
});
