import { UsageError } from '@org/core';
import { messageOf } from '@org/core/runtime';

export type TlsProblem = 'unknownCa' | 'wrongName' | 'expired' | 'wrongPassword' | 'missingClientCertificate' | 'other';

/** TLS options that cannot be used, or a handshake that failed. */
export class TlsError extends UsageError {
  static override readonly kind: string = 'TlsError';

  constructor(
    readonly problem: TlsProblem,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Matched against Node's code for an error together with OpenSSL's text, since some alerts arrive as a bare EPROTO. */
const HANDSHAKE_FAILURES: [RegExp, TlsProblem, string][] = [
  [
    /SELF_SIGNED_CERT|UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF_SIGNATURE)|CERT_UNTRUSTED|CERT_SIGNATURE_FAILURE/,
    'unknownCa',
    'the certificate is signed by an unknown CA. Name that CA in the TLS option "ca" or "trustStore"',
  ],
  [/CERT_HAS_EXPIRED/, 'expired', 'the certificate has expired. Renew it'],
  [/CERT_NOT_YET_VALID/, 'expired', 'the certificate is not valid yet. Check the clocks'],
  [
    /alert.certificate.required/i,
    'missingClientCertificate',
    'the server needs a client certificate. Set the TLS options "cert" and "key", or "keyStore"',
  ],
  [/peer.did.not.return.a.certificate/i, 'missingClientCertificate', 'the client sent no certificate'],
  [
    /alert.(bad.certificate|handshake.failure)/i,
    'missingClientCertificate',
    'the server ended the handshake, most likely for want of a client certificate that it accepts',
  ],
  [/alert.(unknown.ca|certificate.unknown)/i, 'unknownCa', 'the other side does not know the CA of our certificate'],
  [/alert.certificate.expired/i, 'expired', 'the other side says that our certificate has expired'],
  [
    /wrong.version.number|packet.length.too.long/i,
    'other',
    'the other side does not speak TLS. Should the URL be http://?',
  ],
  [/ERR_SSL_HTTP_REQUEST/, 'other', 'the client spoke plain HTTP. Its URL must start with https://'],
];

/**
 * Says why a handshake failed, given a client's error, a server's `tlsClientError` or a socket's `authorizationError`.
 * It returns `undefined` for an error that has nothing to do with TLS.
 */
export function explainTlsError(error: unknown): TlsError | undefined {
  const { code = '', reason } = (error ?? {}) as { code?: string; reason?: string };
  const text = `${code} ${messageOf(error)}`;
  const explained = (problem: TlsProblem, message: string): TlsError =>
    new TlsError(problem, message, { cause: error });

  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return explained(
      'wrongName',
      `the certificate is for another name (${reason}). Use that name, or set "serverName"`,
    );
  }
  const known = HANDSHAKE_FAILURES.find(([pattern]) => pattern.test(text));
  if (known) return explained(known[1], known[2]);
  if (!/^ERR_(SSL|TLS)_|CERT|INVALID_(CA|PURPOSE)|SSL routines/.test(text)) return undefined;
  return explained('other', `the TLS handshake failed: ${reason ?? messageOf(error).trim()}`);
}
