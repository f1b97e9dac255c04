import { once } from 'node:events';
import { createServer } from 'node:http';
import { runStage } from '@org/testkit';
import { describe, expect, it, onTestFinished } from 'vitest';
import plugin from './index.ts';

describe('the health gate', () => {
  it('waits for a real server to come up, asking for the URL as it is written', async () => {
    const asked = [];
    const server = createServer((request, response) =>
      response.writeHead(asked.push(request.url) > 2 ? 204 : 503).end(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const host = `127.0.0.1:${server.address().port}`;

    const run = await runStage(plugin, { context: { url: `http://${host}/health/?full=1` }, allowNet: [host] });
    expect(run).toMatchObject({ status: 'SUCCEEDED', outputs: { healthyAfterMs: 40_000 } });
    expect(asked).toEqual(Array(5).fill('/health/?full=1'));
  });

  it('keeps the body of a bad reply out of the execution', async () => {
    const http = { 'GET /admin': { status: 403, body: 'For your eyes only' } };
    const run = await runStage(plugin, { context: { url: 'https://shop.example.com/admin' }, http });
    expect(run.error.message).toContain('it answered 403');
    expect(run.toOrcaJson()).not.toContain('your eyes');
  });

  it.each([
    ['shop.example.com', 'SUCCEEDED'],
    ['API.example.org', 'SUCCEEDED'],
    ['notexample.org', 'TERMINAL'],
    ['shop.example.com.example.net', 'TERMINAL'],
  ])('holds %s to the allowed hosts: %s', async (host, status) => {
    const config = { health: { allowedHosts: ['shop.example.com', '*.Example.org'] } };
    const run = await runStage(plugin, { config, context: { url: `https://${host}/up` }, http: { 'GET /up': {} } });
    expect(run.status).toBe(status);
    expect(run.requests).toHaveLength(status === 'SUCCEEDED' ? 3 : 0);
  });

  it('refuses bad settings by name', async () => {
    const run = await runStage(plugin, { context: { url: 'ftp://shop.example.com', interval: 'often' } });
    expect(run.error.message).toMatch(/url[^]*interval/);
  });
});
