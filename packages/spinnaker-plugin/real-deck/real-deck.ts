import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';

/** Deck hands these to plugins, and its own application installs them. Ours uses none. */
const NOT_INSTALLED = /^(root\/version\.json|ajv|@spinnaker\/kayenta|react-redux|redux-actions|reselect)$/;

const PAGE = `<!doctype html>
<html ng-app="netflix.spinnaker">
  <meta charset="utf-8">
  <link rel="stylesheet" href="/deck.css">
  <body>
    <spinnaker></spinnaker>
    <script>
      window.global = window;
      window.spinnakerSettings = { gateUrl: location.origin + '/gate', pollSchedule: 30000, defaultTimeZone: 'UTC', defaultProviders: [], notifications: {} };
    </script>
    <script src="/jquery.js"></script>
    <script src="/deck.js"></script>
  </body>
</html>`;

const ENTRY = `import { CORE_MODULE } from '@spinnaker/core';
import angular from 'angular';
angular.module('netflix.spinnaker', [CORE_MODULE]);`;

async function bundleDeck(): Promise<Map<string, Uint8Array | string>> {
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const leaveOut: Plugin = {
    name: 'leave-out',
    setup(bundler) {
      bundler.onResolve({ filter: NOT_INSTALLED }, ({ path }) => ({ path, namespace: 'empty' }));
      bundler.onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = {}' }));
    },
  };
  const assets = ['.svg', '.png', '.gif', '.woff', '.woff2', '.ttf', '.eot', '.otf'];
  const { outputFiles } = await build({
    absWorkingDir: resolveDir,
    stdin: { contents: ENTRY, resolveDir },
    outfile: 'deck.js',
    bundle: true,
    write: false,
    tsconfigRaw: {},
    define: { 'process.env.NODE_ENV': '"production"' },
    loader: Object.fromEntries(assets.map((ending) => [ending, 'file'])),
    plugins: [leaveOut],
    logLevel: 'error',
  });
  return new Map(outputFiles.map(({ path, contents }) => [`/${basename(path)}`, contents]));
}

/** Deck's whole application, served on loopback with a stub of Gate. */
export interface RealDeck {
  readonly url: string;
  /** Gate's reply for each path. Any other path returns an empty list. */
  readonly gate: Map<string, unknown>;
  /** The pipelines that Deck has saved. */
  readonly saved: unknown[];
  close(): void;
}

/** Starts Deck. It loads `script` as it loads any plugin: from Gate, by the id and version in Gate's manifest. */
export async function startDeck(plugin: { id: string; version: string; script: string }): Promise<RealDeck> {
  const { id, version, script } = plugin;
  const files = await bundleDeck();
  files.set('/', PAGE);
  files.set('/jquery.js', readFileSync(new URL('node_modules/jquery/dist/jquery.js', import.meta.url)));
  files.set('/plugin-manifest.json', '[]');
  files.set(`/gate/plugins/deck/${id}/${version}/index.js`, script);
  const gate = new Map<string, unknown>([['/plugins/deck/plugin-manifest.json', [{ id, version }]]]);
  const saved: unknown[] = [];

  const server = createServer((request, response) => {
    const path = new URL(request.url ?? '/', 'http://deck').pathname;
    const file = files.get(path);
    const type = /\.js$/.test(path) ? 'text/javascript' : /\.css$/.test(path) ? 'text/css' : undefined;
    if (file !== undefined) return void response.writeHead(200, type ? { 'content-type': type } : {}).end(file);
    if (!path.startsWith('/gate/')) return void response.writeHead(404).end();
    void text(request).then((body) => {
      if (request.method === 'POST' && path === '/gate/pipelines') saved.push(JSON.parse(body));
      const reply = gate.get(path.slice('/gate'.length)) ?? [];
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(reply));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    gate,
    saved,
    close: () => server.close(),
  };
}
