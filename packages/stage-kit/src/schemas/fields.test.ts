import { expect, it } from 'vitest';
import { duration } from './fields.ts';

it('takes milliseconds or text, from its minimum up', () => {
  const schema = duration({ min: '1s' });
  expect(['1s', 1000, '1h30m'].map((each) => schema.parse(each))).toEqual(['1s', 1000, '1h30m']);
  expect(schema.safeParse(30).error.issues).toMatchObject([{ message: 'Expected at least 1s' }]);
  for (const wrong of ['soon', -1, true]) {
    expect(schema.safeParse(wrong).error.issues).toMatchObject([{ message: expect.stringContaining("such as '30s'") }]);
  }
});
