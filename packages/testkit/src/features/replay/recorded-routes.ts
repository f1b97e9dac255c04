import { isDeepStrictEqual } from 'node:util';
import { parseJson } from '@org/expression';
import {
  type HttpReply,
  type HttpRequest,
  isSecretName,
  MASK,
  type NetworkFailure,
  type Secrets,
} from '@org/stage-kit/runtime';
import { readBody } from '../../runtime/http/replies.ts';
import type { Reply, Routes } from '../../runtime/http/routes.ts';
import { learnSecrets } from './named-secrets.ts';

/** A request that really left, unmasked, and what came of it. */
export interface Exchange {
  readonly request: HttpRequest;
  outcome?: HttpReply | NetworkFailure;
}

/** Headers that are about one transfer or one moment, and would keep equal replies from folding. */
const NOISE =
  /^(date|age|expires|connection|keep-alive|transfer-encoding|content-(length|encoding)|server|via|vary|alt-svc)$|(request|trace|correlation)-?id$/;

function fieldsOf(body: string | undefined, headers: Record<string, string>): unknown {
  return /urlencoded/.test(headers['content-type'] ?? '')
    ? Object.fromEntries(new URLSearchParams(body))
    : readBody(body, headers);
}

function learnFrom({ request, outcome }: Exchange, secrets: Secrets): void {
  const url = new URL(request.url);
  const sent = [
    request.headers,
    Object.fromEntries(url.searchParams),
    fieldsOf(request.body, request.headers),
    { password: url.password },
  ];
  learnSecrets(
    [sent, typeof outcome === 'object' && [outcome.headers, fieldsOf(outcome.body, outcome.headers)]],
    secrets,
  );
}

/** A masked secret is also a wildcard, so the route still matches. */
function routeOf({ method, url }: HttpRequest, secrets: Secrets): string {
  const { origin, pathname, search } = new URL(url);
  return `${method} ${origin}${secrets.maskText(`${pathname}${search}`)}`;
}

function bodyOf({ body, headers }: HttpReply): unknown {
  if (body === '') return undefined;
  const parsed = readBody(body, headers);
  // Only a map or a list is sure to be sent as the JSON that it was. Boxes keep every digit of a long id.
  return typeof parsed === 'object' && parsed !== null && /json/.test(headers['content-type'] ?? '')
    ? parseJson(body)
    : body;
}

function replyOf(outcome: Exchange['outcome'], secrets: Secrets): Reply {
  if (typeof outcome !== 'object') return outcome === undefined ? { hang: true } : { error: outcome };
  // Base64 would hide a secret from the masking, so content that holds one is kept as text.
  const isBinary = outcome.bytes !== undefined && secrets.maskText(outcome.body) === outcome.body;
  const body = isBinary ? undefined : bodyOf(outcome);
  const isImplied = (name: string): boolean => name === 'content-type' && typeof body === 'object';
  const kept = Object.entries(outcome.headers).filter(([name]) => !NOISE.test(name) && !isImplied(name));
  const headers = Object.fromEntries(kept.map(([name, value]) => [name, isSecretName(name) ? MASK : value]));
  const bytes = isBinary && { bodyBase64: Buffer.from(outcome.bytes ?? []).toString('base64') };
  return secrets.mask({ status: outcome.status, headers: kept.length > 0 ? headers : undefined, body, ...bytes });
}

function foldRepeats(replies: readonly Reply[]): Reply | Reply[] {
  const runs: { reply: Reply; times: number }[] = [];
  for (const reply of replies) {
    const last = runs.at(-1);
    if (last && isDeepStrictEqual(last.reply, reply)) last.times++;
    else runs.push({ reply, times: 1 });
  }
  // The last reply repeats by itself.
  const folded = runs.map(({ reply, times }, index) =>
    times > 1 && index < runs.length - 1 ? { times, ...reply } : reply,
  );
  return folded.length === 1 ? (folded[0] as Reply) : folded;
}

/** The routes that give these replies again. Whatever the exchanges show to be a secret is added to `secrets`. */
export function toRoutes(exchanges: readonly Exchange[], secrets: Secrets): Routes {
  for (const exchange of exchanges) learnFrom(exchange, secrets);
  const replies = new Map<string, Reply[]>();
  for (const { request, outcome } of exchanges) {
    const route = routeOf(request, secrets);
    if (!replies.has(route)) replies.set(route, []);
    replies.get(route)?.push(replyOf(outcome, secrets));
  }
  return Object.fromEntries([...replies].map(([route, each]) => [route, foldRepeats(each)]));
}
