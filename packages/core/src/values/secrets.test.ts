import { expect, it } from 'vitest';
import { findLikelySecrets, isCredential, isSecretName, maskUrl } from './secret-rules.ts';
import { createSecrets } from './secrets.ts';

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

it('knows the usual names of secrets, in any case style', () => {
  const secret = 'Authorization X-Api-Key access_token clientSecret db_pwd dbPwd DB_PASS sshKey SSH_KEY sig PASSWORD2';
  const plain = 'Idempotency-Key secretName tokenUrl author pass bypass PWD OLDPWD nextPageToken imagePullSecrets';
  expect(secret.split(' ').filter((name) => !isSecretName(name))).toEqual([]);
  expect(plain.split(' ').filter(isSecretName)).toEqual([]);
});

it('finds secrets by key, by the name beside them, after a flag and inside text', () => {
  const data = {
    Authorization: 'Bearer one',
    env: [{ name: 'DB_PASS', value: 'two' }],
    args: ['--token', 'three', '--user', 'ann'],
    url: 'https://ann:four@example.com?sig=five',
    password: '${parameters.password}',
  };
  expect(findLikelySecrets(data)).toEqual(['one', 'Bearer one', 'two', 'three', 'four', 'five']);
});

it('reports as a credential only what surely is one', () => {
  expect(isCredential('db_pwd', 'hunter2!')).toBe(true);
  expect(isCredential('header', 'Bearer abcdef1')).toBe(true);
  expect(isCredential('leaseToken', 'abcdef1')).toBe(false);
  expect(isCredential('password', 'encrypted:s3!b:b!f:f')).toBe(false);
});

it('masks the password and the secret parameters of a URL', () => {
  expect(maskUrl('https://a:b@example.com/?db_pwd=c&page=2')).toBe('https://a:***@example.com/?db_pwd=***&page=2');
});
