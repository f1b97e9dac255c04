import { createRequire } from 'node:module';
import type Nock from 'nock';
import { portOf } from './gates.ts';

const require = createRequire(import.meta.url);
const NOCK_ENTRY = /[\\/]node_modules[\\/]nock[\\/]index\.js$/;

/** The copy of nock that this process has loaded, which may be the user's own. Two would fight over `node:http`. */
function loadedNock(): typeof Nock | undefined {
  const file = Object.keys(require.cache).find((each) => NOCK_ENTRY.test(each));
  return file === undefined ? undefined : (require.cache[file]?.exports as typeof Nock | undefined);
}

let inUse: typeof Nock | undefined;

/** Loads nock, which takes longer than most runs, when a request first needs it. */
export function activeNock(): typeof Nock {
  inUse ??= loadedNock() ?? (require('nock') as typeof Nock);
  if (!inUse.isActive()) inUse.activate();
  return inUse;
}

/** Whether the user has a nock interceptor left for this server, or for servers by a pattern. */
export function nockMayMatch(url: URL): boolean {
  const nock = loadedNock();
  if (!nock?.isActive()) return false;
  const server = `${url.protocol}//${url.hostname.replace(/^\[|\]$/g, '')}:${portOf(url)}`;
  return nock.activeMocks().some((mock) => mock.includes(server) || !/^\w+ https?:\/\//.test(mock));
}
