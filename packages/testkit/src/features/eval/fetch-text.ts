import { StageKitError } from '@org/core/basics';
import { networkTransport } from '@org/stage-kit/runtime';
import { allowHosts, portOf } from '../../runtime/http/gates.ts';

const TIMEOUT_MS = 30_000;

/** Fetches for the URL helpers, from the hosts that `--allow-net` names. A redirect is not followed. */
export async function fetchText(address: string, allowed: readonly string[]): Promise<string> {
  const url = new URL(address);
  if (!allowHosts(allowed)(url.hostname, portOf(url))) {
    throw new StageKitError(`${url.host} is not allowed. To allow it, add --allow-net ${url.host}.`);
  }
  const { status, body } = await networkTransport({
    method: 'GET',
    url: address,
    headers: {},
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (status < 200 || status > 299) throw new StageKitError(`GET ${address} answered ${status}.`);
  return body;
}
