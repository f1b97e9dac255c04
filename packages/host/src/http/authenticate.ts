import { hash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { UsageError } from '@org/stage-kit';
import type { HostOptions } from '../options/host-options.ts';
import { Refusal } from './messages.ts';

const BEARER = /^bearer +/i;

/** Digests have one length, so that comparing them does not reveal a token's. */
const digest = (token: string): Buffer => hash('sha256', token, 'buffer');

/** Makes the check that throws a 401 for a request which may not come in. */
export function createAuthenticator({
  tokens = [],
  clientAuth = 'none',
}: Pick<HostOptions, 'tokens' | 'clientAuth'>): (request: IncomingMessage) => void {
  if (tokens.length === 0 && clientAuth === 'none') {
    throw new UsageError(
      'The host does not start without a token or client certificates. Set STAGE_HOST_TOKEN (`tokens` in code), ' +
        'for example to the output of `openssl rand -hex 32`, or ask for certificates with --tls-client-auth.',
    );
  }
  if (tokens.some((token) => !/^[!-~]+$/.test(token))) {
    throw new UsageError(
      'A token must be printable ASCII with no spaces, and not empty, since it travels in a header.',
    );
  }
  const digests = tokens.map(digest);

  function hasToken(header: string): boolean {
    if (!BEARER.test(header)) return false;
    const given = digest(header.replace(BEARER, ''));
    return digests.filter((each) => timingSafeEqual(each, given)).length > 0;
  }

  function findProblem({ headers, socket }: IncomingMessage): string | undefined {
    const certified = clientAuth !== 'none' && (socket as TLSSocket).authorized === true;
    if (certified && (clientAuth === 'want' || tokens.length === 0)) return undefined;
    if (!certified && (clientAuth === 'need' || tokens.length === 0)) {
      return "A client certificate from a CA that the host trusts is missing. Set Orca's webhook.identity.";
    }
    if (headers.authorization === undefined) return 'Send the token as "Authorization: Bearer …".';
    if (hasToken(headers.authorization)) return undefined;
    // Spring leaves a placeholder as it is when the variable is not set.
    if (headers.authorization.includes('${')) return "The token is a placeholder. Set it in Orca's environment.";
    return 'The token is wrong.';
  }

  return (request) => {
    const problem = findProblem(request);
    if (problem !== undefined) throw new Refusal(401, problem, { 'www-authenticate': 'Bearer' });
  };
}
