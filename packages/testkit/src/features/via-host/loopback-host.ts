import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createSteppedHost, type SteppedHostOptions } from '@org/host';
import { createNetworkTransport, type HttpTransport } from '@org/stage-kit/runtime';
import { leaveRun } from '../../runtime/http/gates.ts';

/** The production host, on a loopback port and a temporary folder. */
export interface LoopbackHost {
  readonly url: string;
  readonly token: string;
  /** Sends a request to it over a real socket. */
  readonly send: HttpTransport;
  advanceTo(time: number): Promise<void>;
  close(): Promise<void>;
}

const direct = createNetworkTransport({ proxy: false });
const ignore = (): void => undefined;

/** What it would log is among the events of the run. */
const SILENT = { debug: ignore, info: ignore, warn: ignore, error: ignore };

export async function startLoopbackHost(options: SteppedHostOptions): Promise<LoopbackHost> {
  const token = randomUUID();
  const data = await mkdtemp(join(tmpdir(), 'via-host-'));
  const host = await createSteppedHost({ ...options, data, tokens: [token], log: SILENT });
  const server = createServer(host.handler).listen(0, '127.0.0.1');
  await once(server, 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    token,
    send: (request) => leaveRun({ mayConnect: true }, () => direct(request)),
    advanceTo: host.advanceTo,
    async close() {
      server.close().closeAllConnections();
      await host.close();
      await rm(data, { recursive: true, force: true });
    },
  };
}
