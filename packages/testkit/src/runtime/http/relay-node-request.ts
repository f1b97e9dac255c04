import { AsyncLocalStorage } from 'node:async_hooks';
import type { ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import { urlToHttpOptions } from 'node:url';
import { NetworkError, type Surroundings, toContent } from '@org/stage-kit/runtime';
import type Nock from 'nock';
import { type ForeignRequest, leaveRun, type RawReply, withDeepStack } from './gates.ts';
import { flattenHeaders, fromSystemError, toSystemError } from './replies.ts';

export type NodeRequest = (options: RequestOptions, onResponse?: (response: IncomingMessage) => void) => ClientRequest;

/** A call of `request` or `get` in `node:http` or `node:https`. */
export interface NodeCall {
  readonly protocol: string;
  readonly args: readonly unknown[];
  /** The `request` of that module, and that of `node:http`, both with nock in place. */
  readonly send: NodeRequest;
  readonly sendPlain: NodeRequest;
}

// Requests go to nock under a name of our own, so that they never meet the user's interceptors or another run's.
const RELAY_HOST = 'routes.stage-kit.invalid';
let lastRelay = 0;

function readArguments({ protocol, args }: NodeCall): { options: RequestOptions; url: string } {
  const parts = args.map((each) => {
    if (typeof each === 'string' || each instanceof URL) return urlToHttpOptions(new URL(each));
    return typeof each === 'object' ? each : {};
  });
  const options: RequestOptions = Object.assign({}, ...parts);
  const path = options.path ?? '/';
  const host = options.hostname ?? options.host ?? 'localhost';
  const server = `${host.includes(':') && !host.startsWith('[') ? `[${host}]` : host}${options.port ? `:${options.port}` : ''}`;
  // A request to a proxy has its real URL as its path.
  return {
    options,
    url: new URL(/^https?:\/\//.test(path) ? path : `${options.protocol ?? protocol}//${server}${path}`).href,
  };
}

function reallySend(send: NodeRequest, options: RequestOptions, body: Buffer): Promise<RawReply> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => reject(fromSystemError(error));
    const request = send(options, (response) => {
      const headers = flattenHeaders(Object.entries(response.headers));
      response.toArray().then((parts: Buffer[]) => {
        const content = toContent(Buffer.concat(parts), headers['content-type']);
        resolve({ status: response.statusCode ?? 0, headers, cookies: response.headers['set-cookie'], ...content });
      }, fail);
    });
    // The timeline and a recording want the reply as text, not compressed.
    if (!request.headersSent) request.removeHeader('accept-encoding');
    request.on('error', fail).end(body);
  });
}

/** nock passes a body only as text or as hexadecimal, and does not say which. */
function tapBody(client: ClientRequest): Buffer[] {
  const chunks: Buffer[] = [];
  for (const name of ['write', 'end'] as const) {
    const original = client[name];
    Reflect.set(client, name, (...args: unknown[]): unknown => {
      const [chunk, encoding] = args;
      if (chunk instanceof Uint8Array) chunks.push(Buffer.from(chunk));
      if (typeof chunk === 'string')
        chunks.push(Buffer.from(chunk, Buffer.isEncoding(String(encoding)) ? (encoding as BufferEncoding) : 'utf8'));
      return Reflect.apply(original, client, args);
    });
  }
  return chunks;
}

/** Hands a request of `node:http`, and so of axios and its like, to its run through nock. */
export function relayNodeRequest(surroundings: Surroundings, nock: typeof Nock, call: NodeCall): ClientRequest {
  const { options, url } = readArguments(call);
  const method = (options.method ?? 'GET').toUpperCase();
  const path = `/${++lastRelay}`;
  const origin = withDeepStack('The request was made here.');
  const closed = new AbortController();

  async function relay(body: Buffer): Promise<Nock.ReplyFnResult> {
    const { host: _host, connection: _connection, ...headers } = flattenHeaders(Object.entries(client.getHeaders()));
    const { signal } = closed;
    const passOn = (): Promise<RawReply> =>
      reallySend(call.send, { ...options, headers: { ...options.headers, ...headers }, signal }, body);
    const request: ForeignRequest = {
      method,
      url,
      headers,
      ...(body.length > 0 && toContent(body)),
      signal,
      origin,
      passOn,
    };
    try {
      const reply: RawReply = await stayInRun(() => surroundings.http(request));
      const { 'transfer-encoding': _chunked, ...replyHeaders } = reply.headers;
      const cookies = reply.cookies?.length ? { 'set-cookie': [...reply.cookies] } : undefined;
      return [reply.status, Buffer.from(reply.bytes ?? reply.body), { ...replyHeaders, ...cookies }];
    } catch (error) {
      throw error instanceof NetworkError ? toSystemError(error) : error;
    }
  }

  const stayInRun = AsyncLocalStorage.snapshot();
  const scope = nock(`http://${RELAY_HOST}`);
  // nock throws, outside any promise, at a body that claims to be JSON and is not.
  scope.on('request', (request: { headers: object }) => void (request.headers = {}));
  const interceptor = scope.intercept(path, method);
  interceptor.reply(() => relay(Buffer.concat(chunks)));
  const { headers, auth, signal, timeout } = options;
  const onResponse = call.args.find((each) => typeof each === 'function') as Parameters<NodeRequest>[1];
  const relayed = { hostname: RELAY_HOST, path, method, headers, auth, signal, timeout };
  const client = leaveRun({ mayConnect: false }, () => call.sendPlain(relayed, onResponse));
  const chunks = tapBody(client);
  // nock replies only to a whole request, and such a client holds its body back until it is told to continue.
  setImmediate(() => {
    if (/^100-continue$/i.test(String(client.getHeader('expect'))) && !client.destroyed) client.emit('continue');
  });
  return client.once('close', () => {
    nock.removeInterceptor(interceptor);
    closed.abort();
  });
}
