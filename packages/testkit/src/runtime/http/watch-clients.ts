import type Http from 'node:http';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import type Net from 'node:net';
import { currentExit, currentRun, refusedConnection } from './gates.ts';
import { activeNock } from './nock-copies.ts';
import { relayFetch } from './relay-fetch.ts';
import { type NodeRequest, relayNodeRequest } from './relay-node-request.ts';

type AnyFunction = (...args: never[]) => unknown;

// Importing a built-in module reads all its lazy members, which in newer versions of Node loads a WebSocket client.
const require = createRequire(import.meta.url);
const wrappers = new WeakSet<AnyFunction>();

/** Wraps a member, unless ours is still outermost there: nock wraps the same ones, and later puts back what it found. */
function wrap<Holder, Name extends keyof Holder>(
  holder: Holder,
  name: Name,
  around: (original: Holder[Name]) => AnyFunction,
): boolean {
  const original = holder[name] as Holder[Name] & AnyFunction;
  // A test that has put its own mock in place means that mock to reply.
  if (wrappers.has(original) || 'mock' in original) return false;
  const wrapper = around(original);
  wrappers.add(wrapper);
  holder[name] = wrapper as Holder[Name];
  return true;
}

function watchFetch(): void {
  wrap(globalThis, 'fetch', (original) => (...args: Parameters<typeof fetch>) => {
    const run = currentRun();
    return run ? relayFetch(run.surroundings, original, args) : original(...args);
  });
}

function watchRequests(protocol: string, name: 'request' | 'get'): boolean {
  const module = require(`node:${protocol}`) as typeof Http;
  return wrap(module, name, (original) => (...args: unknown[]) => {
    const run = currentRun();
    if (run === undefined) return Reflect.apply(original, module, args);
    const nock = activeNock();
    watchClients();
    const sendPlain = (require('node:http') as typeof Http).request as NodeRequest;
    const request = relayNodeRequest(run.surroundings, nock, {
      protocol: `${protocol}:`,
      args,
      send: module.request,
      sendPlain,
    });
    return name === 'get' ? request.end() : request;
  });
}

function addressOf([first, second]: unknown[]): { host: string; port: number } | undefined {
  // Node hands on its own arguments as one list.
  if (Array.isArray(first)) return addressOf(first);
  const { host, port } =
    typeof first === 'object' ? (first as Net.TcpSocketConnectOpts) : { host: second, port: first };
  const isLocalPipe = !port || Number.isNaN(Number(port));
  return isLocalPipe ? undefined : { host: typeof host === 'string' ? host : 'localhost', port: Number(port) };
}

function refusalOf(args: unknown[]): Error | undefined {
  const [run, exit, address] = [currentRun(), currentExit(), addressOf(args)];
  if (address === undefined) return undefined;
  const { host, port } = address;
  if (exit ? exit.mayConnect : run === undefined || run.gate.allows(host, port)) return undefined;
  const error = refusedConnection(host, port);
  if (exit) exit.wasRefused = true;
  run?.gate.failCall(error);
  return error;
}

/** Stops what no route can mock, such as HTTP/2 or a database's driver, at the socket. */
function watchSockets(): void {
  const { Socket } = require('node:net') as typeof Net;
  wrap(Socket.prototype, 'connect', (original) => {
    return function (this: Net.Socket, ...args: unknown[]) {
      const error = refusalOf(args);
      if (error === undefined) return Reflect.apply(original, this, args);
      process.nextTick(() => this.destroy(error));
      // A socket that is connecting holds back what is written to it.
      return Object.assign(this, { connecting: true });
    };
  });
}

/** Sends what any client asks for within a run to that run. Outside one, every client works as it did. */
export function watchClients(): void {
  watchFetch();
  watchSockets();
  const wrapped = ['http', 'https'].flatMap((protocol) => [
    watchRequests(protocol, 'request'),
    watchRequests(protocol, 'get'),
  ]);
  if (wrapped.includes(true)) syncBuiltinESMExports();
}
