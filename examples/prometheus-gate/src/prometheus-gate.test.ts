import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runStage } from '@org/testkit';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { findProgram, needs } from '../../../test-support/needs.ts';
import plugin from './index.ts';

const METRICS = `
shop_errors{region="east"} 2
shop_errors{region="west"} 30
shop_errors{region="idle"} 0
shop_requests{region="east"} 1000
shop_requests{region="west"} 1000
shop_requests{region="idle"} 0
`;

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${server.address().port}`;
}

describe.runIf(needs('prometheus'))('against a real Prometheus', () => {
  const shop = createServer((_request, response) =>
    response.setHeader('content-type', 'text/plain; version=0.0.4').end(METRICS),
  );
  let folder, prometheus, host;

  const gate = (context) =>
    runStage(plugin, {
      context: { period: '1m', ...context },
      config: { prometheus: { baseUrl: `http://${host}` } },
      allowNet: [host],
    });

  beforeAll(async () => {
    const job = { job_name: 'shop', scrape_interval: '1s', static_configs: [{ targets: [await listen(shop)] }] };
    folder = mkdtempSync(join(tmpdir(), 'prometheus-'));
    writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify({ scrape_configs: [job] }));
    const placeholder = createServer();
    host = await listen(placeholder);
    await once(placeholder.close(), 'close');

    const flags = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${host}`];
    prometheus = spawn(findProgram('prometheus'), flags, { cwd: folder, stdio: 'ignore' });
    const isScraped = async () =>
      expect((await gate({ query: 'shop_requests', min: 0, period: 0 })).status).toBe('SUCCEEDED');
    await vi.waitFor(isScraped, { timeout: 110_000, interval: 500 });
  }, 120_000);

  afterAll(async () => {
    if (prometheus?.kill('SIGKILL')) await once(prometheus, 'exit');
    shop.close().closeAllConnections();
    rmSync(folder, { recursive: true, force: true });
  });

  const RATIO = 'sum by (region) (shop_errors) / sum by (region) (shop_requests)';

  it('passes when every series stays within bounds, and gives their values', async () => {
    const run = await gate({ query: `${RATIO} > 0`, min: 0, max: 0.03 });
    expect(run).toMatchObject({ status: 'SUCCEEDED', durationMs: 60_000 });
    expect(run.outputs.prometheusValues).toEqual({ '{region="east"}': 0.002, '{region="west"}': 0.03 });
  });

  it('reads a scalar, and a query with characters that a URL must encode', async () => {
    const run = await gate({ query: 'scalar(sum(shop_errors{region=~"e.+|a&b#c"})) + 1e-7', max: 3 });
    expect(run.outputs.prometheusValues).toEqual({ value: 2.0000001 });
  });

  it.each([
    ['a series above the maximum', { query: RATIO, max: 0.01, onNoData: 'pass' }, '{region="west"} is 0.03, above'],
    ['a series below the minimum', { query: 'shop_requests', min: 1 }, 'region="idle"} is 0, below the minimum of 1.'],
    ['infinity', { query: '1 / 0', max: 1 }, 'The query is Infinity, above'],
    ['minus infinity', { query: '-1 / 0', min: 1 }, 'The query is -Infinity, below'],
    ['no data', { query: 'shop_typo', max: 1 }, 'The query returns no data.'],
    ['NaN', { query: RATIO, max: 1 }, '{region="idle"} is NaN, which counts as no data.'],
    ['a bad query', { query: 'sum(shop_errors', max: 1 }, /Prometheus refused the query: .*parse error/],
    [
      'a query that cannot be run',
      { query: 'shop_errors / on () shop_requests', max: 1 },
      /refused the query: .*duplicate series/,
    ],
    ['a range', { query: 'shop_errors[1m]', max: 1 }, 'returns a matrix'],
    ['text', { query: '"fine"', max: 1 }, 'returns a string'],
  ])('fails at once on %s', async (_case, context, message) => {
    const run = await gate(context);
    expect(run).toMatchObject({ status: 'TERMINAL', durationMs: 0 });
    expect(run.error.message).toMatch(message);
  });

  it.each(['shop_typo', '0 / 0'])('passes or waits on %s when told to', async (query) => {
    expect(await gate({ query, max: 1, onNoData: 'pass' })).toMatchObject({ status: 'SUCCEEDED', durationMs: 60_000 });
    const waited = await gate({ query, max: 1, onNoData: 'wait', extraTime: '90s' });
    expect(waited).toMatchObject({ status: 'TERMINAL', durationMs: 180_000 });
  });
});

describe('the Prometheus gate', () => {
  const config = { prometheus: { baseUrl: 'https://prometheus.example.com' } };

  it.each([
    [{}, 'Set min, max or both'],
    [{ min: 2, max: 1 }, 'min is above max'],
  ])('refuses the bounds %j', async (bounds, message) => {
    expect((await runStage(plugin, { config, context: { query: 'up', ...bounds } })).error.message).toContain(message);
  });

  it('refuses a native histogram', async () => {
    const data = { resultType: 'vector', result: [{ metric: {}, histogram: [0, { count: '1', sum: '1' }] }] };
    const http = { 'GET /api/v1/query': { body: { status: 'success', data } } };
    const run = await runStage(plugin, { config, http, context: { query: 'latency', max: 1 } });
    expect(run.error.message).toContain('histogram_quantile');
  });
});
