import type { IncomingMessage } from 'node:http';
import { Refusal } from './refusal.ts';

/** Any port will do, since a tunnel or a container may forward another one. */
const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** Any web page can make a browser send requests to loopback, or point a name of its own there to read the replies. */
export function refuseForeignRequest({ headers: { host = '', origin } }: IncomingMessage): void {
  if (!LOOPBACK.test(host)) throw new Refusal(403, 'The Host header must be localhost or 127.0.0.1.');
  if (origin !== undefined && origin !== `http://${host}`)
    throw new Refusal(403, 'Other origins may not call this server.');
}
