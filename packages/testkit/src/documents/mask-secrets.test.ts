import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createSecrets } from '@org/core/basics';
import { readDocument } from '@org/loader';
import { describe, expect, it } from 'vitest';
import { needs, REAL_FILES } from '../../../../test-support/needs.ts';
import { itemsIn } from './read-contents.ts';
import { maskSecrets } from './mask-secrets.ts';

function masked(data, known = []) {
  const secrets = createSecrets();
  for (const secret of known) secrets.add(secret);
  return maskSecrets(data, secrets).data;
}

const filler = 'a1'.repeat(18);

describe('masking likely secrets', () => {
  it('goes by the names of keys, variables and parameters', () => {
    const { data, paths } = maskSecrets({
      customHeaders: { Authorization: ['Bearer abc'], 'X-Api-Key': 'abc', Accept: 'text/plain' },
      env: [{ name: 'DB_PASS', value: 1234 }],
      parameterConfig: [{ name: 'deployToken', default: 'abc' }],
      manifest: { kind: 'Secret', data: { 'tls.crt': 'abc' }, metadata: { name: 'tls' } },
    });
    expect(JSON.stringify(data)).not.toMatch(/abc|1234/);
    expect(paths).toHaveLength(5);
    expect(paths).toContain('env[0].value');
  });

  it('knows the usual spellings of such names, and leaves the names that only look alike', () => {
    const secret = [
      'db_pwd',
      'DBPWD',
      'sshKeys',
      'githubPat',
      'secret_key_base',
      'passwordBase64',
      'serviceAccountKey',
    ];
    const plain = ['credentials', 'secretName', 'tokenUrl', 'path', 'compat', 'OLDPWD', 'cacheKey', 'nextPageToken'];
    const { paths } = maskSecrets(Object.fromEntries([...secret, ...plain].map((name) => [name, `of ${name}.`])));
    expect(paths).toEqual(secret);
  });

  it.each([
    ['https://ann:hunter2@git.example.com/a', 'https://ann:***@git.example.com/a'],
    ['https://example.com/a?access_token=abc&page=2', 'https://example.com/a?access_token=***&page=2'],
    ['curl -H "Authorization: Bearer abc" -u ann:pw x', 'curl -H "Authorization: ***" -u ann:*** x'],
    ['export DB_PASSWORD="a b"; run --token abc --all', 'export DB_PASSWORD="***"; run --token *** --all'],
    ['{"user": "ann", "password": "a\\"b"}', '{"user": "ann", "password": "***"}'],
    [`ghp_${filler} and AKIA${'A'.repeat(16)} and eyJ${filler}.${filler}.${filler}`, '*** and *** and ***'],
    [`https://hooks.slack.com/services/T0/B0/${filler}`, 'https://hooks.slack.com/services/***'],
    ['a\n-----BEGIN EC PRIVATE KEY-----\nabc\n-----END EC PRIVATE KEY-----\nb', 'a\n***\nb'],
    ['{"kind":"Secret","data":{"a":"abc"}}', '{"kind":"Secret","data":{"masked": "***"}}'],
  ])('masks inside %j', (text, expected) => {
    expect(masked({ text })).toEqual({ text: expected });
  });

  it('masks the argument after a flag that names a secret', () => {
    const args = ['--db-password', 'abc', '--user', 'ann', '--ask-token', '-v', '--token', '$(TOKEN)'];
    expect(masked({ args })).toEqual({ args: args.with(1, '***') });
  });

  it('masks a Secret inside a baked manifest', () => {
    const manifests = (data) => `kind: Secret\ndata:${data}\ntype: Opaque\n---\nkind: ConfigMap\ndata:\n  a: b\n`;
    const { reference } = masked({
      type: 'embedded/base64',
      reference: btoa(manifests('\n  a: abc\n\n  b: |\n    abc')),
    });
    expect(atob(reference)).toBe(manifests(' {"masked": "***"}'));
  });

  it('masks the same text wherever else it stands, but not in what identifies a pipeline', () => {
    const data = { application: 'checkout', password: 'checkout', log: 'used checkout, then own-token' };
    expect(masked(data, ['own-token'])).toEqual({
      application: 'checkout',
      password: '***',
      log: 'used ***, then ***',
    });
  });

  it('leaves expressions, references and switches, so that the pipeline still runs', () => {
    const data = {
      token: '${parameters.token}',
      Authorization: "Bearer ${#stage('Login').outputs.token}",
      password: 'encrypted:s3!r:eu!b:b!f:f',
      script: 'login --password $PASSWORD --token=${ parameters.token } https://a:${pw}@example.com',
      condition: "${parameters.token == '' ? token : 'none'}",
      volume: { secret: { secretName: 'tls' }, imagePullSecrets: [{ name: 'registry' }] },
      scoreThresholds: { pass: '95' },
      automountServiceAccountToken: false,
      comments: 'Basic authentication is used for the first pass.',
    };
    expect(maskSecrets(data)).toEqual({ data, paths: [] });
  });

  it.each(['a', 'token=', 'eyJ-', '://a:', 'curl ', 'Bearer ', '${', 'token:${', ' '])(
    'ends on a megabyte of %j',
    (unit) => {
      expect(masked({ text: unit.repeat(2 ** 20 / unit.length) }).text).toBeTypeOf('string');
    },
  );
});

describe.runIf(needs(REAL_FILES))('masking real files, which hold no secrets', () => {
  it.each(['executions', 'pipelines'])('changes nothing in %s', (folder) => {
    for (const name of readdirSync(join(REAL_FILES, folder))) {
      for (const { data } of itemsIn(readDocument(join(REAL_FILES, folder, name)))) {
        expect(maskSecrets(data).paths, name).toEqual([]);
      }
    }
  });
});
