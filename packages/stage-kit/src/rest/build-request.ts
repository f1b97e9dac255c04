import { UsageError, type Values } from '@org/core';
import { describeIssues, type HttpRequest, isSecretName, type Secrets, type Surroundings } from '@org/core/runtime';
import type { ClientSettings } from './client-options.ts';
import { credentialHeaders, type Credentials, mergeHeaders } from './credentials.ts';
import type { CallArguments, Endpoint } from './endpoint.ts';

const CONTENT_TYPES = {
  json: 'application/json',
  form: 'application/x-www-form-urlencoded',
  text: 'text/plain; charset=utf-8',
};

function refuse({ method, path }: Endpoint, problem: string): never {
  throw new UsageError(`Cannot call ${method} ${path}: ${problem}.`);
}

function fillPath(endpoint: Endpoint, values: Values = {}): string {
  const path = endpoint.path.replace(/\{([^{}]+)\}/g, (_placeholder, name: string) => {
    const value = values[name];
    const usable = (typeof value === 'string' && value !== '') || Number.isFinite(value);
    if (!usable) refuse(endpoint, `path.${name} must be a number, or text that is not empty`);
    if (/^[\w-]+$/.test(String(value))) return String(value);
    // The trip through a buffer mends a lone surrogate, on which the encoder would throw.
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

function encodeForm(endpoint: Endpoint, values: unknown): string {
  const form = new URLSearchParams();
  for (const [name, value] of Object.entries(values ?? {})) {
    for (const item of [value].flat()) {
      if (item instanceof Date) form.append(name, item.toISOString());
      else if (item && typeof item === 'object') refuse(endpoint, `the parameter "${name}" is an object, not text`);
      else if (item != null) form.append(name, String(item));
    }
  }
  // Every server reads %20 as a space, but not every one reads + so.
  return form.toString().replaceAll('+', '%20');
}

function queryOf(endpoint: Endpoint, given: unknown, baseQuery: string, secrets: Secrets): string {
  const values = checked(endpoint, 'query', given);
  if (values === undefined && baseQuery === '') return '';
  const query = [baseQuery, encodeForm(endpoint, values)].filter(Boolean).join('&');
  for (const [name, value] of new URLSearchParams(query)) {
    if (isSecretName(name)) secrets.add(value);
  }
  return query && `?${query}`;
}

function bodyOf(endpoint: Endpoint, given: unknown): string | undefined {
  const value = checked(endpoint, 'body', given);
  if (value === undefined) return undefined;
  if (endpoint.bodyFormat === 'form') return encodeForm(endpoint, value);
  return endpoint.bodyFormat === 'text' ? String(value) : JSON.stringify(value);
}

/** A digest of the task's key and the request, shaped as a UUID because some servers accept nothing else. */
function deriveKey(...parts: (string | undefined)[]): string {
  const hex = process.getBuiltinModule('node:crypto').hash('sha256', JSON.stringify(parts));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** Checks a call's arguments and turns them into a request. */
export function buildRequest(
  endpoint: Endpoint,
  call: CallArguments,
  credentials: Credentials | undefined,
  { root, baseQuery, options, maxReplyBytes, agent }: ClientSettings,
  surroundings: Surroundings,
): HttpRequest {
  const { secrets } = surroundings;
  const { method, idempotencyKey, bodyFormat = 'json' } = endpoint;
  const path = fillPath(endpoint, call.path);
  const url =
    (path && root.endsWith('/') ? root.slice(0, -1) : root) + path + queryOf(endpoint, call.query, baseQuery, secrets);
  const body = bodyOf(endpoint, call.body);

  const implied: Record<string, string> = { accept: endpoint.replyFormat === 'text' ? '*/*' : 'application/json' };
  if (body !== undefined) implied['content-type'] = CONTENT_TYPES[bodyFormat];
  if (idempotencyKey || call.idempotencyKey !== undefined) {
    const header = typeof idempotencyKey === 'string' ? idempotencyKey : 'idempotency-key';
    implied[header] = call.idempotencyKey ?? deriveKey(surroundings.idempotencyKey, method, url, body);
  }
  const layers = [implied, options.headers, credentialHeaders(credentials, secrets), endpoint.headers, call.headers];
  const { idempotent } = endpoint;
  return { method, url, headers: mergeHeaders(layers, secrets), body, idempotent, maxReplyBytes, agent };
}
