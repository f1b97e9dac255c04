import { expect, it } from 'vitest';
import { createSecrets, isSecretName } from './secrets.ts';

const SECRET = 'p@ss "word"/1';

it.each([SECRET, encodeURIComponent(SECRET), JSON.stringify(SECRET).slice(1, -1), btoa(SECRET).replace(/=+$/, '')])(
  'masks a secret spelt %s',
  (spelling) => {
    const secrets = createSecrets();
    secrets.add(SECRET);
    expect(secrets.maskText(`<${spelling}>`)).toBe('<***>');
  },
);

it('masks keys and nested values, and leaves the original alone', () => {
  const secrets = createSecrets();
  secrets.add('abcd');
  secrets.add('abcdefgh');
  const value = { list: ['x abcdefgh'], abcd: 1, clean: { a: 1 } };
  expect(secrets.mask(value)).toEqual({ list: ['x ***'], '***': 1, clean: { a: 1 } });
  expect(secrets.mask(value).clean).toBe(value.clean);
  expect(value.list).toEqual(['x abcdefgh']);
});

it('knows the usual names of secrets', () => {
  expect(['Authorization', 'X-Api-Key', 'access_token', 'clientSecret'].filter(isSecretName)).toHaveLength(4);
  expect(['Idempotency-Key', 'secretName', 'tokenUrl', 'author'].filter(isSecretName)).toEqual([]);
});
