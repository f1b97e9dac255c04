import fc from 'fast-check';
import { expect, it } from 'vitest';
import { copyJson } from './json.ts';

it('copies any JSON value as a trip through JSON would', () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      expect(copyJson(value, 'context')).toEqual(JSON.parse(JSON.stringify(value)));
    }),
    { seed: 1 },
  );
});

const cycle = { inner: {} };
cycle.inner.back = cycle;

it.each([
  [{ run: { at: new Date(0) } }, 'context.run.at is a Date'],
  [{ list: [1, undefined] }, 'context.list[1] is undefined'],
  [{ 'a b': NaN }, 'context["a b"] is NaN'],
  [{ id: 1n }, 'context.id is a bigint'],
  [{ seen: new Set() }, 'context.seen is an instance of Set'],
  [{ run: Promise.resolve() }, 'Is an await missing?'],
  [{ call: () => 1 }, 'context.call is a function'],
  [cycle, 'context.inner.back is a circular reference'],
  [JSON.parse('['.repeat(5000) + ']'.repeat(5000)), 'nested over 200 levels'],
])('names the path of what would not survive (%#)', (value, message) => {
  expect(() => copyJson(value, 'context')).toThrow(message);
});

it('keeps __proto__ as data', () => {
  const copy = copyJson(JSON.parse('{"__proto__":{"admin":true}}'), 'context');
  expect(copy.admin).toBeUndefined();
  expect(JSON.stringify(copy)).toBe('{"__proto__":{"admin":true}}');
});
