import { type HttpReply, isValues } from '@org/core/runtime';
import type { CallArguments, Endpoint } from './endpoint.ts';
import { parseBody, readReply } from './reply.ts';
import { type Exchange, failed, invalidReply } from './rest-error.ts';

const DEFAULT_MAX_PAGES = 100;

/** A link and its parameters (RFC 8288). A quoted value may hold commas and angle brackets. */
const LINK = /<([^<>]*)>((?:"(?:[^"\\]|\\.)*"|[^",<])*)/g;
const PARAMETER = /;\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g;

function nextByLink(exchange: Exchange, reply: HttpReply): string | undefined {
  const current = new URL(exchange.request.url);
  for (const [, target = '', parameters = ''] of reply.headers.link?.matchAll(LINK) ?? []) {
    const [, , quoted, plain = ''] =
      [...parameters.matchAll(PARAMETER)].find(([, name]) => /^rel$/i.test(name ?? '')) ?? [];
    if (!/(^|\s)next(\s|$)/i.test(quoted ?? plain)) continue;
    const next = URL.canParse(target, current.href) ? new URL(target, current) : undefined;
    if (next?.origin === current.origin) return next.href;
    throw invalidReply(exchange, reply, `its next page is not on ${current.origin}, and would get the credentials`);
  }
  return undefined;
}

function nextByCursor(
  exchange: Exchange,
  reply: HttpReply,
  paging: { cursor: string; query: string },
): string | undefined {
  let cursor = parseBody(exchange, reply);
  for (const key of paging.cursor.split('.'))
    cursor = isValues(cursor) && Object.hasOwn(cursor, key) ? cursor[key] : undefined;
  if (cursor == null || cursor === '' || cursor === false) return undefined;
  if (typeof cursor !== 'string' && !Number.isSafeInteger(cursor)) {
    throw invalidReply(exchange, reply, `its cursor "${paging.cursor}" is neither text nor a safe integer`);
  }
  const next = new URL(exchange.request.url);
  next.searchParams.set(paging.query, String(cursor));
  next.search = next.search.replaceAll('+', '%20');
  return next.href;
}

/** Requests each page only when the loop asks for it. A list is never cut short in silence. */
export async function* readPages(
  { paging, maxPages = DEFAULT_MAX_PAGES }: Endpoint,
  first: CallArguments,
  request: (call: CallArguments) => Promise<[Exchange, HttpReply]>,
): AsyncGenerator {
  let call = first;
  for (let page = 1; ; page++) {
    const [exchange, reply] = await request(call);
    yield readReply(exchange, reply);
    const url = typeof paging === 'object' ? nextByCursor(exchange, reply, paging) : nextByLink(exchange, reply);
    if (url === undefined) return;
    if (page >= maxPages) {
      throw failed(exchange, `has a next page, past the limit of ${maxPages} (maxPages)`, {
        failure: 'tooLarge',
        retryable: false,
      });
    }
    call = { ...first, url };
  }
}
