import { types } from 'node:util';
import { UsageError, type Values } from '@org/core';
import {
  describeIssues,
  type HttpRequest,
  isSecretName,
  isValues,
  type Secrets,
  type Surroundings,
} from '@org/core/runtime';
import { toContent } from '../network/content.ts';
import type { ClientSettings, Credentials } from './client-options.ts';
import type { CallArguments, Endpoint } from './endpoint.ts';

type GivenHeaders = Readonly<Record<string, string | undefined>> | undefined;

const TEXT = 'text/plain; charset=utf-8';
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

/** Registers a header's value, and the part after a scheme such as `Bearer`, which a server may echo alone. */
function addSecret(value: string, secrets: Secrets): void {
  secrets.add(value.trim().replace(/^[A-Za-z]+ +/, ''));
}

function credentialHeaders(credentials: Credentials | undefined, secrets: Secrets): GivenHeaders {
  const { token, username, password = '', headers } = credentials ?? {};
  for (const value of Object.values(headers ?? {})) addSecret(value ?? '', secrets);
  if (token) return { authorization: `Bearer ${token}`, ...headers };
  if (username === undefined) return headers;
  secrets.add(password);
  return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`, ...headers };
}

/** Merges headers, later ones winning whatever their case, and registers those whose names suggest a secret. */
function mergeHeaders(layers: readonly GivenHeaders[], secrets: Secrets): Record<string, string> {
  const merged = new Map<string, string>();
  for (const layer of layers) {
    for (const name in layer) {
      const given = layer[name];
      if (given === undefined) continue;
      const value = String(given).trim();
      if (isSecretName(name)) addSecret(value, secrets);
      if (!HEADER_NAME.test(name) || !HEADER_VALUE.test(value)) {
        throw new UsageError(`The header ${JSON.stringify(name)} holds a character that HTTP forbids there.`);
      }
      merged.set(name.toLowerCase(), value);
    }
  }
  return Object.fromEntries(merged);
}

function refuse({ method, path }: Endpoint, problem: string): never {
  throw new UsageError(`Cannot call ${method} ${path}: ${problem}.`);
}

function fillPath(endpoint: Endpoint, values: Values = {}): string {
  const path = endpoint.path.replace(/\{([^{}]+)\}/g, (_placeholder, name: string) => {
    const value = values[name];
    const usable = (typeof value === 'string' && value !== '') || Number.isFinite(value);
    if (!usable) refuse(endpoint, `path.${name} must be a number, or text that is not empty`);
    if (/^[\w-]+$/.test(String(value))) return String(value);
    // The trip through a buffer fixes a lone surrogate, on which the encoder would throw.
    return encodeURIComponent(Buffer.from(String(value)).toString());
  });
  // Encoding cannot help here: servers and URL parsers read %2E%2E as "..".
  if (/\/\.\.?(\/|$)/.test(path)) refuse(endpoint, 'a path parameter of "." or ".." would lead to another resource');
  return path;
}

function checked(endpoint: Endpoint, part: 'query' | 'body', value: unknown): unknown {
  const schema = endpoint[part];
  if (schema === undefined) {
    return value === undefined
      ? undefined
      : refuse(endpoint, `it was given a ${part}, but declares no "${part}" schema`);
  }
  const parsed = schema.safeParse(value === undefined && !schema.safeParse(value).success ? {} : value);
  return parsed.success ? parsed.data : refuse(endpoint, describeIssues(parsed.error, [part]).join('; '));
}

const isBinary = (value: unknown): value is Blob | ArrayBuffer | ArrayBufferView =>
  value instanceof Blob || types.isAnyArrayBuffer(value) || ArrayBuffer.isView(value);

const toBlob = (value: unknown): Blob => (value instanceof Blob ? value : new Blob([value as string]));

/** Node loads all of `fetch` when the global `FormData` is first read. */
const isFormData = (value: unknown): value is FormData => Object.prototype.toString.call(value) === '[object FormData]';

/** The fields of a form. A list repeats its field, and `undefined` leaves it out. */
function fieldsOf(endpoint: Endpoint, values: unknown): [name: string, value: string | Blob][] {
  if (values != null && (typeof values !== 'object' || isBinary(values))) refuse(endpoint, 'a form must be an object');
  const entries =
    values instanceof URLSearchParams || isFormData(values) || types.isMap(values)
      ? [...values]
      : Object.entries(values ?? {});
  return entries.flatMap(([name, value]) =>
    [value].flat().flatMap((item: unknown): [string, string | Blob][] => {
      if (item == null) return [];
      if (isBinary(item)) return [[String(name), toBlob(item)]];
      if (types.isDate(item)) return [[String(name), item.toISOString()]];
      if (typeof item === 'object') refuse(endpoint, `the parameter "${String(name)}" is an object, not text`);
      return [[String(name), String(item)]];
    }),
  );
}

function encodeForm(endpoint: Endpoint, values: unknown): string {
  const form = new URLSearchParams();
  for (const [name, value] of fieldsOf(endpoint, values)) {
    if (typeof value === 'string') form.append(name, value);
    else refuse(endpoint, `the parameter "${name}" is a file, which needs a body with bodyFormat: 'multipart'`);
  }
  // Every server reads %20 as a space, but not every one reads + so.
  return form.toString().replaceAll('+', '%20');
}

function queryOf(endpoint: Endpoint, given: unknown, baseQuery: string): string {
  const values = checked(endpoint, 'query', given);
  if (values === undefined && baseQuery === '') return '';
  const query = [baseQuery, encodeForm(endpoint, values)].filter(Boolean).join('&');
  return query && `?${query}`;
}

/** Adds the base URL's parameters, such as an API key, to a URL that a server named. */
function givenUrl(endpoint: Endpoint, given: string, { root, baseQuery }: ClientSettings): string {
  const url = URL.canParse(given, root) ? new URL(given, root) : refuse(endpoint, 'its "url" is not a URL');
  const { origin } = new URL(root);
  if (url.origin !== origin) refuse(endpoint, `the URL is on ${url.origin}, and this client calls only ${origin}`);
  const missing = baseQuery
    .split('&')
    .filter((pair) => ![...new URLSearchParams(pair).keys()].some((name) => url.searchParams.has(name)));
  const query = [url.search.slice(1), ...missing].filter(Boolean).join('&');
  return `${origin}${url.pathname}${query && `?${query}`}`;
}

function urlOf(endpoint: Endpoint, call: CallArguments, settings: ClientSettings): string {
  if (call.url !== undefined) return givenUrl(endpoint, call.url, settings);
  // An absent Location header must not turn into a call of the base URL.
  if ('url' in call) refuse(endpoint, 'its "url" is undefined');
  const { root, baseQuery } = settings;
  const path = fillPath(endpoint, call.path);
  return (path && root.endsWith('/') ? root.slice(0, -1) : root) + path + queryOf(endpoint, call.query, baseQuery);
}

/** A request's body, ready to send. */
export interface Content extends Pick<HttpRequest, 'body' | 'bytes'> {
  readonly type: string;
}

const digest = (data: string | Uint8Array): string => process.getBuiltinModule('node:crypto').hash('sha256', data);

/** JSON would turn these into `{}` or a map of indexes, and the server would take that for the data. */
function encodeJson(endpoint: Endpoint, body: unknown): string {
  return JSON.stringify(body, function (this: Values, key, converted: unknown) {
    const value = isBinary(this[key]) ? this[key] : converted;
    if (typeof value !== 'object' || value === null || Array.isArray(value) || isValues(value)) return value;
    const isLost = isBinary(value) || Symbol.iterator in value || Symbol.asyncIterator in value;
    if (!isLost) return value;
    const what = `${key === '' ? 'its body' : `"${key}" in its body`} is a ${value.constructor.name}`;
    return refuse(endpoint, `${what}, which JSON cannot hold. Convert it, or set "bodyFormat"`);
  });
}

async function encodeBytes(blob: Blob): Promise<Content> {
  return { type: blob.type || 'application/octet-stream', ...toContent(Buffer.from(await blob.arrayBuffer())) };
}

async function encodeMultipart(fields: [string, string | Blob][], secrets: Secrets): Promise<Content> {
  const form = new FormData();
  for (const [name, value] of fields) {
    if (typeof value === 'string' && isSecretName(name)) secrets.add(value);
    form.append(name, value);
  }
  const encoded = new Response(form);
  const random = encoded.headers.get('content-type')?.split('boundary=')[1] ?? '';
  const parts = Buffer.from(await encoded.arrayBuffer())
    .toString('latin1')
    .split(random);
  // A boundary made from the content keeps a repeated request, and so its idempotency key, the same.
  const boundary = digest(parts.join('')).slice(0, 40);
  const bytes = Buffer.from(parts.join(boundary), 'latin1');
  return { type: `multipart/form-data; boundary=${boundary}`, ...toContent(bytes) };
}

function formatOf(body: unknown): Endpoint['bodyFormat'] {
  if (isBinary(body)) return 'bytes';
  if (isFormData(body)) return 'multipart';
  return body instanceof URLSearchParams ? 'form' : 'json';
}

/** Checks a call's body and encodes it. Only files need a promise. */
export function encodeBody(
  endpoint: Endpoint,
  given: unknown,
  secrets: Secrets,
): Content | Promise<Content> | undefined {
  const value = checked(endpoint, 'body', given);
  if (value === undefined) return undefined;
  switch (endpoint.bodyFormat ?? formatOf(value)) {
    case 'form':
      return { type: 'application/x-www-form-urlencoded', body: encodeForm(endpoint, value) };
    case 'multipart':
      return encodeMultipart(fieldsOf(endpoint, value), secrets);
    case 'bytes':
      if (typeof value !== 'string' && !isBinary(value)) refuse(endpoint, 'its body must be a Uint8Array or a Blob');
      return encodeBytes(toBlob(value));
    case 'text':
      if (isBinary(value)) return encodeBytes(new Blob([toBlob(value)], { type: TEXT }));
      if (isValues(value) || isFormData(value)) refuse(endpoint, 'its body is an object, not text');
      return { type: TEXT, body: String(value) };
    default:
      return { type: 'application/json', body: encodeJson(endpoint, value) };
  }
}

/** A digest of the task's key and the request, shaped as a UUID because some servers accept nothing else. */
function deriveKey(...parts: (string | undefined)[]): string {
  const hex = digest(JSON.stringify(parts));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

declare module '@org/core/runtime' {
  interface HttpRequest {
    /** The zod schema of the reply's body, from which `testkit check` learns what else the service may say. */
    replySchema?: unknown;
  }
}

/** Checks a call's other arguments and turns them into a request. */
export function buildRequest(
  endpoint: Endpoint,
  call: CallArguments,
  content: Content | undefined,
  credentials: Credentials | undefined,
  settings: ClientSettings,
  surroundings: Surroundings,
): HttpRequest {
  const { options, maxReplyBytes, agent } = settings;
  const { secrets } = surroundings;
  const { method, idempotencyKey, idempotent, replyFormat = 'json' } = endpoint;
  const { body, bytes } = content ?? {};
  const url = urlOf(endpoint, call, settings);
  if (url.includes('?')) {
    for (const [name, value] of new URL(url).searchParams) if (isSecretName(name)) secrets.add(value);
  }

  const implied: Record<string, string> = { accept: replyFormat === 'json' ? 'application/json' : '*/*' };
  if (content) implied['content-type'] = content.type;
  if (idempotencyKey || call.idempotencyKey !== undefined) {
    const header = typeof idempotencyKey === 'string' ? idempotencyKey : 'idempotency-key';
    implied[header] =
      call.idempotencyKey ?? deriveKey(surroundings.idempotencyKey, method, url, bytes ? digest(bytes) : body);
  }
  const layers = [implied, options.headers, credentialHeaders(credentials, secrets), endpoint.headers, call.headers];
  const headers = mergeHeaders(layers, secrets);
  // A multipart body cannot be read without its boundary, whatever type the client sends by default.
  if (content?.type.startsWith('multipart/') && !headers['content-type']?.includes('boundary='))
    headers['content-type'] = content.type;
  return { method, url, headers, body, bytes, idempotent, replySchema: endpoint.reply, maxReplyBytes, agent };
}
