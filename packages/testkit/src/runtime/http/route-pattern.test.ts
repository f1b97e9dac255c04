import { expect, it } from 'vitest';
import { allowHosts } from './gates.ts';
import { parseRoute } from './route-pattern.ts';
import { createRouteTable } from './routes.ts';

const url = new URL('https://ci.example.com/jobs/a%20b?full=true&page=2');

it.each([
  ['GET https://ci.example.com/jobs/a%20b', {}],
  ['get https://CI.example.com:443/jobs/a b/', {}],
  ['/jobs/:id', { id: 'a b' }],
  ['GET /jobs/*?page=*', {}],
  ['https://*.example.com/*', {}],
  ['*', {}],
  ['POST /jobs/:id', undefined],
  ['GET /jobs', undefined],
  ['GET /jobs/:id/log', undefined],
  ['GET /jobs/:id?full=false', undefined],
  ['GET http://ci.example.com/jobs/:id', undefined],
  ['GET https://ci.example.com:8443/jobs/:id', undefined],
])('matches %s with %j', (route, params) => {
  expect(parseRoute(route).match('GET', url)).toEqual(params);
});

it.each([
  ['GET ci.example.com/jobs', 'is not a route'],
  ['GET', 'is not a route'],
  ['PSOT /jobs', 'Did you mean "POST"?'],
])('refuses the route %s', (route, message) => {
  expect(() => parseRoute(route)).toThrow(message);
});

it('lets the most specific route answer, whatever the order', () => {
  const routes = ['*', '/jobs/*', '/jobs/:id', 'GET /jobs/:id', 'GET /jobs/:id?page=2', 'GET /jobs/a b'];
  for (let count = 1; count <= routes.length; count++) {
    const table = createRouteTable(Object.fromEntries(routes.slice(0, count).map((route) => [route, { body: route }])));
    expect(table.nextReply({ method: 'GET', headers: {} }, url, 0)).toEqual({ body: routes[count - 1] });
  }
});

it.each([
  ['api.example.com', true],
  ['api.example.com:443', true],
  ['https://api.example.com', true],
  ['*.example.com', true],
  ['*', true],
  ['example.com', false],
  ['api.example.com:80', false],
  ['*.api.example.com', false],
])('takes %s to allow api.example.com:443: %s', (entry, allowed) => {
  expect(allowHosts([entry])('api.example.com', 443)).toBe(allowed);
});
