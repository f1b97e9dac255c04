import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { CLEAN_ENV } from './measure.ts';

export const TOKEN = 'a-token-for-the-benchmark';
const CONNECTIONS = 32;

export interface Server {
  readonly url: string;
  stop(signal?: NodeJS.Signals): Promise<unknown>;
}

/** Starts Node with these arguments. It must print a line of JSON that has its `url`, on loopback. */
export async function startServer(args: readonly string[]): Promise<Server> {
  const env = { ...CLEAN_ENV, STAGE_HOST_TOKEN: TOKEN, STAGE_HOST_REDIS_URL: undefined };
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const url = await new Promise<string>((resolve, reject) => {
    const lines = createInterface(child.stdout).on('line', (line) => {
      const { url: found } = JSON.parse(line) as { url?: string };
      if (found === undefined) return;
      lines.close();
      child.stdout.resume();
      resolve(found);
    });
    void exited.then(() => reject(new Error('A server ended before it listened.')));
  });
  return {
    url,
    stop(signal) {
      child.kill(signal);
      return exited;
    },
  };
}

interface Request {
  readonly path: string;
  readonly body?: string;
}

function format({ path, body }: Request): string {
  const head = `${path} HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer ${TOKEN}\r\n`;
  return body === undefined ? `GET ${head}\r\n` : `POST ${head}content-length: ${body.length}\r\n\r\n${body}`;
}

/**
 * Sends requests over kept-alive connections, and returns their rate a second. It writes to the sockets itself: Node's
 * client is slower than either server, and would make the two look alike.
 */
export async function load(
  server: Server,
  count: number,
  status: number,
  requestAt: (index: number) => Request,
): Promise<number> {
  let sent = 0;
  function drive(resolve: () => void, reject: (error: Error) => void): void {
    const socket = connect(Number(new URL(server.url).port), '127.0.0.1').setEncoding('latin1');
    const next = (): unknown => (sent < count ? socket.write(format(requestAt(sent++))) : socket.end(resolve));
    let reply = '';
    socket.on('connect', next).on('error', reject);
    socket.on('data', (chunk: string) => {
      reply += chunk;
      if (!reply.endsWith('}')) return;
      if (!reply.startsWith(`HTTP/1.1 ${status}`)) return void socket.destroy(new Error(`Unexpected reply: ${reply}`));
      reply = '';
      next();
    });
  }
  const started = performance.now();
  await Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise<void>(drive)));
  return count / ((performance.now() - started) / 1000);
}
