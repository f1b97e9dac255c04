import { type StageCall, StageKitError, type StageView, UsageError, type Values } from '@org/core';
import { currentSurroundings, type HttpReply, type HttpRequest, messageOf, NetworkError } from '@org/core/runtime';
import { isMap, keysOf, parseJson, stringifyJson } from '@org/expression';
import { engineOf } from '../../ports/builtin-stage.ts';
import { explainUrlRefusal } from './url-restrictions.ts';
import { type WebhookSettings, whyRefused } from './webhook-settings.ts';

/** Runs of consecutive codes by their first, under the names that Spring gives them and Orca stores. */
const RUNS: Readonly<Record<number, string>> = {
  100: 'CONTINUE SWITCHING_PROTOCOLS PROCESSING EARLY_HINTS',
  200: `OK CREATED ACCEPTED NON_AUTHORITATIVE_INFORMATION NO_CONTENT RESET_CONTENT PARTIAL_CONTENT MULTI_STATUS
    ALREADY_REPORTED`,
  226: 'IM_USED',
  300: 'MULTIPLE_CHOICES MOVED_PERMANENTLY FOUND SEE_OTHER NOT_MODIFIED USE_PROXY',
  307: 'TEMPORARY_REDIRECT PERMANENT_REDIRECT',
  400: `BAD_REQUEST UNAUTHORIZED PAYMENT_REQUIRED FORBIDDEN NOT_FOUND METHOD_NOT_ALLOWED NOT_ACCEPTABLE
    PROXY_AUTHENTICATION_REQUIRED REQUEST_TIMEOUT CONFLICT GONE LENGTH_REQUIRED PRECONDITION_FAILED PAYLOAD_TOO_LARGE
    URI_TOO_LONG UNSUPPORTED_MEDIA_TYPE REQUESTED_RANGE_NOT_SATISFIABLE EXPECTATION_FAILED I_AM_A_TEAPOT
    INSUFFICIENT_SPACE_ON_RESOURCE METHOD_FAILURE DESTINATION_LOCKED UNPROCESSABLE_ENTITY LOCKED FAILED_DEPENDENCY
    TOO_EARLY UPGRADE_REQUIRED`,
  428: 'PRECONDITION_REQUIRED TOO_MANY_REQUESTS',
  431: 'REQUEST_HEADER_FIELDS_TOO_LARGE',
  451: 'UNAVAILABLE_FOR_LEGAL_REASONS',
  500: `INTERNAL_SERVER_ERROR NOT_IMPLEMENTED BAD_GATEWAY SERVICE_UNAVAILABLE GATEWAY_TIMEOUT HTTP_VERSION_NOT_SUPPORTED
    VARIANT_ALSO_NEGOTIATES INSUFFICIENT_STORAGE LOOP_DETECTED BANDWIDTH_LIMIT_EXCEEDED NOT_EXTENDED
    NETWORK_AUTHENTICATION_REQUIRED`,
};

const STATUS_NAMES: ReadonlyMap<number, string> = new Map(
  Object.entries(RUNS).flatMap(([first, names]) =>
    names.split(/\s+/).map((name, step) => [Number(first) + step, name]),
  ),
);

/** Orca does not let a pipeline pose as one of its users or executions. */
const FORBIDDEN_HEADER = /^x-spinnaker-(user|account|user-origin|request-id|execution-id)$/;
const JSON_TYPE = /^application\/([^;]*\+)?json\s*(;|$)/i;
const REDIRECTS = [300, 301, 302, 303, 307, 308];

interface WebhookRequest {
  method: string;
  /** From {@link checkUrl}. */
  url: string;
  customHeaders: Values;
  payload?: unknown;
}

/** A reply as a stage's context holds it. */
export interface WebhookReply {
  statusCodeValue: number;
  /** Absent for a code that Spring does not know. */
  statusCode?: string;
  headers?: Record<string, string>;
  body?: unknown;
}

/** Warns where Orca's default restrictions refuse a URL, and no config says whether an operator has changed them. */
export function warnOfDefaultRestrictions(view: StageView, settings: WebhookSettings, url: string): void {
  const refusal = settings.urlRestrictions ? undefined : explainUrlRefusal(url, {});
  if (refusal)
    engineOf(view).warn('restricted-url', `By default ${refusal} If it is set, pass that file as "orcaConfig".`);
}

/** The URL as Orca would request it. Throws where Orca would refuse to. */
export function checkUrl(call: StageCall, settings: WebhookSettings, method: string, text: string): string {
  const url = normalise(text);
  const refusal = whyRefused(settings, method, url);
  if (refusal !== undefined) throw new StageKitError(refusal);
  warnOfDefaultRestrictions(call, settings, url);
  return url;
}

function normalise(text: string): string {
  const url = /^\s*https?:/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || /[{}]/.test(url.hostname)) {
    const cause = text.includes('${') ? ' An expression in it did not resolve.' : '';
    throw new StageKitError(`"${text}" is no http or https URL.${cause}`);
  }
  const path = url.pathname.replace(/\/{2,}/g, '/').replace(/[[\]]/g, encodeURIComponent);
  const rest = `${path}${url.search}${url.hash}`.replace(/[\\^`{|}]/g, encodeURIComponent);
  return `${url.href.slice(0, url.href.indexOf('/', url.protocol.length + 2))}${rest}`;
}

/** A header of a stored reply, whatever the case of its name. */
export function headerOf({ headers = {} }: WebhookReply, name: string): string | undefined {
  return Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
}

/** Says that a reply was not parsed, which is why a JSON path finds nothing in it. */
export function explainTextBody(reply: WebhookReply): string {
  if (typeof reply.body !== 'string') return '';
  return ` Orca read it as text, because its Content-Type is ${headerOf(reply, 'content-type') ?? 'missing'}, not application/json.`;
}

function toHeaders(...sources: Values[]): Record<string, string> {
  const entries = sources.flatMap((source) => Object.entries(source)).filter(([, value]) => value != null);
  const headers = entries.map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')] as const);
  return Object.fromEntries(headers.filter(([name]) => !FORBIDDEN_HEADER.test(name)));
}

/** Text goes as it is, and as plain text unless a header says otherwise, even when it holds JSON. */
function toBody(payload: unknown, contentType = ''): { body: string; type: string } {
  if (typeof payload === 'string') return { body: payload, type: 'text/plain;charset=ISO-8859-1' };
  if (isMap(payload) && contentType.startsWith('application/x-www-form-urlencoded')) {
    const form = new URLSearchParams(keysOf(payload).map((key): [string, string] => [key, String(payload[key])]));
    return { body: form.toString(), type: contentType };
  }
  return { body: stringifyJson(payload, { omitNulls: true }), type: 'application/json' };
}

/** A good reply is JSON when its content type says so; a bad one when it looks like it. */
function readBody({ status, headers, body }: HttpReply): unknown {
  if (body === '' || status === 204 || status === 304) return undefined;
  if (!(status >= 400 ? /^[{[]/.test(body) : JSON_TYPE.test(headers['content-type'] ?? ''))) return body;
  try {
    return parseJson(body);
  } catch (error) {
    if (status >= 400) return body;
    throw new NetworkError('other', `The reply claims to be JSON, but is not: ${messageOf(error)}`);
  }
}

function toReply(reply: HttpReply): WebhookReply {
  // Orca stores the names as the server spelled them.
  const headers = Object.entries(reply.headers).map(
    ([name, value]) => [reply.headerNames?.[name] ?? name, value] as const,
  );
  return {
    statusCodeValue: reply.status,
    statusCode: STATUS_NAMES.get(reply.status),
    headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
    body: readBody(reply),
  };
}

/** The recorded Orca had a stub for its HTTP client, which lets these two pass. The real one does not. */
function warnOfClient(call: StageCall, { method, body }: HttpRequest, { status, headers }: HttpReply): void {
  const warn = (message: string): void => engineOf(call).warn('webhook-differs', message);
  if (body !== undefined && (method === 'GET' || method === 'HEAD')) {
    warn(`Orca refuses to send a ${method} with a payload. Remove the payload, or change the method.`);
  }
  if (REDIRECTS.includes(status) && headers.location !== undefined) {
    warn(`The reply ${status} was taken as it is, but Orca would follow its Location and use the reply from there.`);
  }
}

const SETTINGS_FOR: Partial<Record<NetworkError['failure'], string>> = {
  tls: "Orca's config can trust a private CA with webhook.trust, and send a certificate with webhook.identity.",
  tooLarge: "The limit is the webhook.maxResponseBytes of Orca's config.",
};

function withSetting(error: NetworkError): NetworkError {
  const setting = SETTINGS_FOR[error.failure];
  return setting ? new NetworkError(error.failure, `${error.message.replace(/\.?$/, '.')} ${setting}`) : error;
}

/** Makes one request. A network failure is returned: only mistakes in the test itself are thrown. */
export async function exchange(
  call: StageCall,
  settings: WebhookSettings,
  { method, url, customHeaders, payload }: WebhookRequest,
): Promise<WebhookReply | NetworkError> {
  const surroundings = currentSurroundings();
  if (surroundings === undefined) throw new UsageError('A webhook stage runs only inside an engine.');
  const sensitive = toHeaders(settings.preconfigured.get(call.stage.type)?.sensitiveHeaders ?? {});
  for (const value of Object.values(sensitive)) surroundings.secrets.add(value);
  const headers = toHeaders(customHeaders, sensitive);
  const content = payload == null ? undefined : toBody(payload, headers['content-type']);
  if (content) headers['content-type'] ??= content.type;

  const { maxRequestBytes = Infinity, maxResponseBytes: maxReplyBytes, agent } = settings;
  if (content && new TextEncoder().encode(content.body).length > maxRequestBytes) {
    return new NetworkError(
      'other',
      `The payload is longer than the webhook.maxRequestBytes of Orca's config, ${maxRequestBytes}.`,
    );
  }

  const timeout = new AbortController();
  const timedOut = new NetworkError(
    'timeout',
    `There was no reply within ${settings.readTimeoutMs} ms, the webhook.readTimeoutMs of Orca's config.`,
  );
  const callOff = call.clock.deadline(settings.readTimeoutMs, () => timeout.abort(timedOut));
  const signal = AbortSignal.any([call.signal, timeout.signal]);
  try {
    const request = { method, url, headers, body: content?.body, signal, maxReplyBytes, agent };
    const reply = await surroundings.http(request);
    if (settings.followRedirects === false && REDIRECTS.includes(reply.status)) {
      return new NetworkError(
        'other',
        "The reply is a redirect, and Orca's config sets webhook.followRedirects to false.",
      );
    }
    warnOfClient(call, request, reply);
    return toReply(reply);
  } catch (error) {
    if (timeout.signal.aborted) return timedOut;
    if (error instanceof NetworkError && !call.signal.aborted) return withSetting(error);
    throw error;
  } finally {
    callOff();
  }
}
