import { expect, test } from 'vitest';
import { proxyFor } from './proxy.ts';

const hostOf = (url, environment) => proxyFor(new URL(url), environment)?.host;

test.each([
  ['http://a.test', { http_proxy: 'one', all_proxy: 'two' }, 'one'],
  ['http://a.test', { HTTP_PROXY: 'one' }, undefined],
  ['http://a.test', { https_proxy: 'one', ALL_PROXY: 'two' }, 'two'],
  ['https://a.test', { https_proxy: 'one', HTTPS_PROXY: 'two' }, 'one'],
  ['https://a.test', { https_proxy: '', HTTPS_PROXY: 'two' }, 'two'],
  ['https://a.test', { http_proxy: 'one' }, undefined],
  ['https://a.test', { all_proxy: 'one', no_proxy: 'b.test', NO_PROXY: 'a.test' }, 'one'],
  ['http://[::1]', { all_proxy: 'one' }, undefined],
])('%s with %j goes through %s', (url, environment, host) => {
  expect(hostOf(url, environment)).toBe(host);
});

test.each([
  ['*', 'a.test', true],
  ['a.test', 'api.a.test', true],
  ['.a.test', 'a.test', true],
  ['*.a.test', 'api.a.test', true],
  ['b.test, A.TEST.', 'a.test', true],
  ['a.test', 'api.a.test.', true],
  ['a.test', 'nota.test', false],
  ['a.test:8080', 'a.test:8080', true],
  ['a.test:8080', 'a.test', false],
  [',', 'a.test', false],
  ['192.0.2.0/24', '192.0.2.7', true],
  ['192.0.2.0/30', '192.0.2.7', false],
  ['192.0.2.0/99', '192.0.2.0', false],
  ['2.7', '192.0.2.7', false],
  ['2001:db8::/32', '[2001:db8::1]', true],
  ['2001:db8:0::1', '[2001:db8::1]', true],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, host, isExempt) => {
  expect(hostOf(`http://${host}`, { http_proxy: 'proxy', NO_PROXY })).toBe(isExempt ? undefined : 'proxy');
});

test.each([
  ['proxy:3128', { protocol: 'http:', port: 3128 }],
  ['http://proxy', { port: 1080 }],
  ['http://proxy:80/', { port: 80 }],
  ['https://proxy', { protocol: 'https:', port: 443 }],
  ['dom%5Cme:p%40ss@proxy:1', { auth: { username: 'dom\\me', password: 'p@ss' } }],
])('the proxy %s is %j', (https_proxy, proxy) => {
  expect(proxyFor(new URL('https://a.test'), { https_proxy })).toMatchObject({ host: 'proxy', ...proxy });
});

test('a SOCKS proxy is refused by the name of its variable, without its password', () => {
  expect(() => hostOf('https://a.test', { ALL_PROXY: 'socks5://me:sesame@proxy' })).toThrow(
    /^ALL_PROXY must(?!.*sesame)/,
  );
});
