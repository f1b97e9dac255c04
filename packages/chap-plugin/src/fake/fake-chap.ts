import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { createApi, type FakeRequest, refusal } from './api.ts';
import type { FakeRun, TestCase } from './runs.ts';

export interface FakeChapOptions {
  /** How runs go, by test case id. Any other id passes at the third poll. */
  readonly testCases?: Readonly<Record<string, TestCase>>;
  /** The bearer token that requests must carry. */
  readonly token?: string;
  /** Any free port by default. */
  readonly port?: number;
}

/** A fake ChAP that listens on loopback. */
export interface FakeChap {
  /** The value for `chap.baseUrl`. */
  readonly url: string;
  /** The runs that were started, in order. Change one to change what the next poll finds. */
  readonly runs: readonly FakeRun[];
  readonly requests: readonly FakeRequest[];
  /** Makes the next request fail: with this status and no effect, or by losing the reply after it took effect. */
  failNext(failure: number | 'lostReply'): void;
  close(): Promise<void>;
}

/**
 * Starts a fake ChAP as a real HTTP server. Starts with the same `Idempotency-Key` are one run.
 *
 * @example
 * const chap = await startFakeChap({ testCases: { latency: { polls: 10, ending: 'failed' } } });
 */
export async function startFakeChap({ testCases = {}, token, port = 0 }: FakeChapOptions = {}): Promise<FakeChap> {
  const runs: FakeRun[] = [];
  const requests: FakeRequest[] = [];
  const failures: (number | 'lostReply')[] = [];
  const replyTo = createApi(runs, testCases);

  async function serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url: path = '', headers } = incoming;
    const request = {
      method,
      path,
      idempotencyKey: headers['idempotency-key']?.toString(),
      body: await text(incoming),
    };
    requests.push(request);

    const failure = failures.shift();
    let reply;
    if (typeof failure === 'number') reply = refusal(failure, 'The fake was told to fail.');
    else if (token !== undefined && headers.authorization !== `Bearer ${token}`) reply = refusal(401, 'Wrong token.');
    else reply = replyTo(request);

    if (failure === 'lostReply') response.destroy();
    else response.writeHead(reply.status, { 'content-type': 'application/json' }).end(JSON.stringify(reply.body));
  }

  const server = createServer((incoming, response) => void serve(incoming, response).catch(() => response.destroy()));
  await once(server.listen(port, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    runs,
    requests,
    failNext: (failure) => void failures.push(failure),
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
