import { secret } from '@org/core';
import { convertText, describeFields } from '@org/core/runtime';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';

describe('convertText', () => {
  it.each([
    ['a number', z.number().default(1), ' 2.5 ', 2.5],
    ['a word that JavaScript would coerce to true', z.coerce.boolean(), 'false', false],
    ['a list with commas', z.array(z.number()), '1, 2', [1, 2]],
    ['a list in JSON', z.array(z.string()), '["a,b"]', ['a,b']],
    ['a tuple', z.tuple([z.string(), z.boolean()]), '1,1', ['1', true]],
    ['an object in JSON, and the text inside it', z.object({ a: z.int() }), '{"a":"1","b":"2"}', { a: 1, b: '2' }],
    ['the values of a map', z.record(z.string(), z.boolean()), { a: 'on' }, { a: true }],
    ['a numeric literal', z.literal([1, 2]), '2', 2],
    ['the member of a union that fits', z.union([z.literal('auto'), z.number()]), '3', 3],
    ['what a transform takes', z.number().transform(String), '3', 3],
  ])('converts %s', (_what, schema, text, expected) => {
    expect(convertText(schema, text)).toEqual(expected);
  });

  it.each([
    [z.number(), '0x10'],
    [z.boolean(), 'maybe'],
    [z.array(z.string()), '${#f(1, 2)}'],
    [z.object({}), '{broken'],
    [z.union([z.number(), z.string()]), '3'],
    [z.stringbool(), 'true'],
  ])('leaves alone what it cannot or need not convert (%#)', (schema, text) => {
    expect(convertText(schema, text)).toBe(text);
  });

  it('never changes the text of a text field', () => {
    const unchanged = fc.property(fc.string({ unit: 'binary' }), (text) => convertText(z.string(), text) === text);
    fc.assert(unchanged, { seed: 1 });
  });

  it('unsets the empty fields of a form, unless they take empty text or null', () => {
    const schema = z.object({
      a: z.coerce.number(),
      b: z.url(),
      c: z.string(),
      d: z.coerce.number(),
      e: z.int().nullable(),
    });
    expect(convertText(schema, { a: '', b: '', c: '', d: null, e: null })).toStrictEqual({ c: '', e: null });
  });

  it('keeps __proto__ as data', () => {
    const converted = convertText(z.record(z.string(), z.number()), '{"__proto__":"1"}');
    expect(JSON.stringify(converted)).toBe('{"__proto__":1}');
  });
});

describe('describeFields', () => {
  it('sees through wrappers to the kind, default, options, description and secrecy', () => {
    const schema = z.object({
      mode: z.enum(['fast', 'safe']).describe('How to run').default('safe'),
      token: secret(z.string()).min(8).describe('For the API').optional(),
      count: z.coerce.number().meta({ title: 'How many' }),
    });
    expect(describeFields(schema.refine(() => true))).toMatchObject([
      {
        name: 'mode',
        kind: 'text',
        required: false,
        default: 'safe',
        options: ['fast', 'safe'],
        description: 'How to run',
      },
      { name: 'token', secret: true, required: false, description: 'For the API' },
      { name: 'count', kind: 'number', secret: false, required: true, title: 'How many' },
    ]);
  });

  it('gives the fields of every member of a union, and requires only the shared ones', () => {
    const schema = z.discriminatedUnion('by', [
      z.object({ by: z.literal('id'), id: z.int() }),
      z.object({ by: z.literal('name'), name: z.string() }),
    ]);
    expect(describeFields(schema)).toMatchObject([
      { name: 'by', options: ['id', 'name'], required: true },
      { name: 'id', required: false },
      { name: 'name', required: false },
    ]);
  });
});
