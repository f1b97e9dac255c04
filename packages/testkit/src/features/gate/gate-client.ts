import { FormatError, isMap, type JsonMap, type JsonValue, parseJson } from '@org/expression';
import { MAX_FILE_SIZE } from '@org/loader';
import { defineRestClient, RestError, retry, UsageError, z } from '@org/stage-kit';
import {
  createNetworkTransport,
  type HttpReply,
  type HttpRequest,
  type HttpTransport,
  TlsError,
} from '@org/stage-kit/runtime';
import type { GateAccess } from './gate-access.ts';

/** What is read from Gate. Numbers and the order of keys stay as Gate sent them. */
export interface GateClient {
  execution(id: string): Promise<JsonMap>;
  /** An application's pipelines as they are configured. Gate's `/pipelines` under an application are executions. */
  pipelines(application: string): Promise<JsonMap[]>;
  latestExecution(pipelineConfigId: string): Promise<JsonMap | undefined>;
  /** A v2 template, at its latest version unless a tag or digest is given. */
  template(id: string, version: { tag?: string; digest?: string }): Promise<JsonMap>;
}

/** What the reader of files takes, so that whatever is saved can be read again. */
const MAX_REPLY_BYTES = MAX_FILE_SIZE;

const AS_TEXT = { method: 'GET', reply: z.string(), replyFormat: 'text' } as const;

const createRestClient = defineRestClient({
  execution: { ...AS_TEXT, path: '/pipelines/{id}' },
  pipelines: { ...AS_TEXT, path: '/applications/{application}/pipelineConfigs' },
  template: {
    ...AS_TEXT,
    path: '/v2/pipelineTemplates/{id}',
    query: z.object({ tag: z.string().optional(), digest: z.string().optional() }),
  },
  latest: { ...AS_TEXT, path: '/executions', query: z.object({ pipelineConfigIds: z.string(), limit: z.number() }) },
});

const LOGIN_ADVICE =
  'Set GATE_TOKEN, or --user with GATE_PASSWORD, or give a client certificate with --tls-cert and --tls-key.';
const NOT_GATE = "Is the URL Gate's, and not Deck's? Gate is often on port 8084, or under /gate or /api/v1.";

/** TLS errors name the options of a plugin's config, which here are flags and variables. */
function inFlags(message: string): string {
  const possible = message.replace(', or set "serverName"', '');
  return possible.replace(/"(ca|cert|key|keyAlias|keyStore|trustStore|\w+Password)"/g, (_quoted, option: string) => {
    const words = option.replace(/[A-Z]/g, '-$&').toLowerCase();
    return option.endsWith('Password') ? `GATE_TLS_${words.replaceAll('-', '_').toUpperCase()}` : `--tls-${words}`;
  });
}

function explain(error: RestError, what: string, { credentials, loginAdvice }: GateAccess): string {
  const { status = 0, url, failure } = error;
  if (failure === 'tls') return inFlags(error.message);
  if (status === 404) return `Gate has no ${what}: GET ${url} returned 404. Check the spelling. ${NOT_GATE}`;
  if (status === 403) return `You may not read the ${what}: GET ${url} returned 403.`;
  if (status !== 401 && (status < 300 || status >= 400)) return error.message;
  if (credentials.token)
    return `Gate refused the token, which may have expired. If it is spin's, run any spin command to renew it. ${error.message}`;
  if (credentials.username) return `Gate refused the user "${credentials.username}" or the password. ${error.message}`;
  return `Gate wants a login. ${loginAdvice ?? LOGIN_ADVICE} ${error.message}`;
}

function parseReply(text: string, what: string): JsonValue {
  // Gate swallows most of Orca's errors, a 403 among them, and returns 200 with nothing.
  if (text.trim() === '')
    throw new UsageError(`Gate sent nothing for the ${what}. You may lack access, or Orca is down.`);
  if (/^\s*</.test(text))
    throw new UsageError(`The reply is a web page, not JSON. ${NOT_GATE} For a login: ${LOGIN_ADVICE}`);
  try {
    return parseJson(text);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    throw new UsageError(`The reply for the ${what} is not JSON. ${NOT_GATE}`);
  }
}

function listOfMaps(value: JsonValue, what: string): JsonMap[] {
  if (Array.isArray(value) && value.every(isMap)) return value as JsonMap[];
  throw new UsageError(`The reply for the ${what} is not a list. ${NOT_GATE}`);
}

export function createGateClient(access: GateAccess): GateClient {
  const { url, credentials, tls } = access;
  const rest = createRestClient({
    baseUrl: url,
    auth: { ...credentials, headers: access.headers },
    tls,
    http: gateSession(access),
    timeout: '2m',
    maxReplyBytes: MAX_REPLY_BYTES,
    logging: 'none',
  });
  const isBusy = (error: unknown): boolean =>
    error instanceof RestError && error.retryable && error.failure === 'status';

  async function read(what: string, call: () => Promise<string>): Promise<JsonValue> {
    try {
      return parseReply(await retry(call, { retryIf: isBusy, attempts: 3, totalTime: '1m' }), what);
    } catch (error) {
      if (error instanceof TlsError) throw new UsageError(inFlags(error.message), { cause: error });
      throw error instanceof RestError ? new UsageError(explain(error, what, access), { cause: error }) : error;
    }
  }

  return {
    async execution(id) {
      const execution = await read(`execution "${id}"`, () => rest.execution({ path: { id } }));
      if (isMap(execution) && Array.isArray(execution.stages)) return execution;
      throw new UsageError(`The reply for "${id}" is not an execution. ${NOT_GATE}`);
    },
    async pipelines(application) {
      const what = `application "${application}"`;
      return listOfMaps(await read(what, () => rest.pipelines({ path: { application } })), what);
    },
    async template(id, query) {
      const template = await read(`template "${id}"`, () => rest.template({ path: { id }, query }));
      if (isMap(template) && 'schema' in template) return template;
      throw new UsageError(`The reply for "${id}" is not a pipeline template.`);
    },
    async latestExecution(pipelineConfigIds) {
      const what = `pipeline "${pipelineConfigIds}"`;
      return listOfMaps(await read(what, () => rest.latest({ query: { pipelineConfigIds, limit: 1 } })), what)[0];
    },
  };
}

const MAX_REDIRECTS = 5;

/**
 * A transport for one Gate. Behind OAuth, Gate takes a token at `/login`, and behind LDAP a form. It replies with a session
 * cookie, so cookies are kept and redirects followed, but never to another origin such as the identity provider.
 */
function gateSession({ url: gateUrl, loginPath, isFormLogin, credentials }: GateAccess): HttpTransport {
  const send = createNetworkTransport({ redirects: false });
  const { origin, pathname } = new URL(gateUrl);
  const cookies = new Map<string, string>();
  // Gate's OAuth login is under the provider's name in recent versions, and at /login in earlier ones.
  const untried = credentials.token && loginPath ? [loginPath, '/login'] : ['/login'];

  async function follow(request: HttpRequest, redirects = 0): Promise<HttpReply> {
    const cookie = Array.from(cookies, ([name, value]) => `${name}=${value}`).join('; ');
    const reply = await send({ ...request, headers: { ...request.headers, ...(cookie && { cookie }) } });
    const { location, 'set-cookie': setCookie = '' } = reply.headers;
    for (const [, name = '', value = ''] of setCookie.matchAll(/(?:^|, )([\w.-]+)=([^;,]*)/g)) cookies.set(name, value);

    const isRedirect = reply.status >= 300 && reply.status < 400 && redirects < MAX_REDIRECTS;
    const next = isRedirect && location && URL.canParse(location, request.url) && new URL(location, request.url);
    const isFollowed = next && next.origin === origin && request.method === 'GET';
    return isFollowed ? follow({ ...request, url: next.href }, redirects + 1) : reply;
  }

  function loginFor(request: HttpRequest, path: string): HttpRequest | undefined {
    const url = `${origin}${pathname.replace(/\/$/, '')}${path}`;
    if (credentials.token) return { ...request, url };
    if (!isFormLogin) return undefined;
    const body = new URLSearchParams({ username: credentials.username ?? '', password: credentials.password ?? '' });
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    return { ...request, method: 'POST', url, headers, body: body.toString() };
  }

  return async function sendInSession(request): Promise<HttpReply> {
    const reply = await follow(request);
    const isLoginPage = reply.status === 200 && /^\s*</.test(reply.body);
    const isTurnedAway = isLoginPage || reply.status === 401 || (reply.status >= 300 && reply.status < 400);
    const path = isTurnedAway ? untried.shift() : undefined;
    const login = path === undefined ? undefined : loginFor(request, path);
    if (login === undefined) return reply;
    await follow(login);
    return sendInSession(request);
  };
}
