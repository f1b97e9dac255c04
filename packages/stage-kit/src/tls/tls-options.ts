import { secret } from '@org/core';
import { z } from 'zod';

const text = (description: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(description);
const password = (description: string): z.ZodOptional<z.ZodString> => secret(text(description));

/**
 * The schema of {@link TlsOptions}, for a plugin's config. The names of the stores' settings are Spring's.
 *
 * @example
 * config: z.object({ baseUrl: z.url(), tls: tlsOptions.optional() })
 */
export const tlsOptions = z.strictObject({
  ca: text('The certificates to trust, in place of the public ones: a PEM file, or PEM text.'),
  trustStore: text('A PKCS#12 or JKS file of certificates to trust, in place of the public ones.'),
  trustStorePassword: password('The password of the trust store.'),
  cert: text('Our certificate, followed by any intermediates: a PEM file, or PEM text.'),
  key: text('The private key of that certificate: a PEM file, or PEM text.'),
  keyStore: text('A PKCS#12 or JKS file with our key and certificate, in place of cert and key.'),
  keyStorePassword: password('The password of the key store.'),
  keyAlias: text('Which key of the key store to use. Needed only when it holds several.'),
  keyPassword: password("The passphrase of the PEM key, or of a JKS key whose password is not the store's."),
  clientAuth: z
    .enum(['none', 'want', 'need'])
    .optional()
    .describe('For a server: whether clients are asked for a certificate, and whether they must have one.'),
  serverName: text("For a client: the name to expect in the server's certificate, if not the URL's host."),
  insecureSkipVerify: z.boolean().optional().describe('For a client: accept any certificate. Only for experiments.'),
});

/** Whom to trust and who we are: the same options for a REST client, the Gate client and the host's server. */
export type TlsOptions = z.output<typeof tlsOptions>;
