import { describeIssues, type HttpReply, isValues, setValue } from '@org/core/runtime';
import { z } from 'zod';
import { badStatus, type Exchange, excerptOf, invalidReply } from './rest-error.ts';

type Schema = z.core.$ZodType;

function restoreFields(schemaOf: (key: string) => Schema | undefined, given: unknown, parsed: unknown): void {
  if (!isValues(given) || !isValues(parsed)) return;
  for (const key of Object.keys(given)) {
    const schema = schemaOf(key);
    if (schema) restore(schema, given[key], parsed[key]);
    else if (!Object.hasOwn(parsed, key) && Object.isExtensible(parsed)) setValue(parsed, key, given[key]);
  }
}

function restoreItems(schemaOf: (index: number) => Schema | null, given: unknown, parsed: unknown): void {
  if (!Array.isArray(given) || !Array.isArray(parsed)) return;
  given.forEach((item, index) => restore(schemaOf(index), item, parsed[index]));
}

function restore(schema: Schema | null | undefined, given: unknown, parsed: unknown): void {
  // A zod 3 schema can check a reply, but has no `_zod` to read.
  if (!schema?._zod || typeof given !== 'object' || given === parsed) return;
  const { def } = (schema as z.core.$ZodTypes)._zod;
  switch (def.type) {
    case 'object':
      return restoreFields((key) => (Object.hasOwn(def.shape, key) ? def.shape[key] : undefined), given, parsed);
    case 'record':
      return restoreFields(() => def.valueType, given, parsed);
    case 'array':
      return restoreItems(() => def.element, given, parsed);
    case 'tuple':
      return restoreItems((index) => def.items[index] ?? def.rest, given, parsed);
    case 'union': {
      const matched = def.options.find((option) => z.safeParse(option, given).success);
      return restore(matched, given, parsed);
    }
    case 'intersection':
      restore(def.left, given, parsed);
      return restore(def.right, given, parsed);
    case 'lazy':
      return restore(def.getter(), given, parsed);
    case 'catch':
      return;
    default:
      if ('innerType' in def) restore(def.innerType, given, parsed);
  }
}

/**
 * Puts back, at any depth, the fields that `z.object` dropped. What a transform made is left as its author made it.
 * `parsed` is changed in place, and returned.
 */
function keepUnknownFields<Parsed>(schema: Schema, given: unknown, parsed: Parsed): Parsed {
  restore(schema, given, parsed);
  return parsed;
}

const MAX_ISSUES_SHOWN = 5;

export function parseBody(exchange: Exchange, reply: HttpReply): unknown {
  if (exchange.endpoint.replyFormat === 'bytes') return Buffer.from(reply.bytes ?? reply.body);
  if (exchange.endpoint.replyFormat === 'text') return reply.body;
  if (reply.body === '') return undefined;
  try {
    return JSON.parse(reply.body);
  } catch {
    const excerpt = excerptOf(exchange.surroundings.secrets.maskText(reply.body));
    throw invalidReply(exchange, reply, `its body is not JSON: ${excerpt}`);
  }
}

function checkBody(exchange: Exchange, reply: HttpReply): unknown {
  const schema = exchange.endpoint.reply;
  if (schema === undefined) return exchange.endpoint.replyFormat === 'bytes' ? parseBody(exchange, reply) : undefined;

  const body = parseBody(exchange, reply);
  const parsed = schema.safeParse(body);
  if (parsed.success) return keepUnknownFields(schema, body, parsed.data);
  if (body === undefined) throw invalidReply(exchange, reply, 'its body is empty');
  const issues = describeIssues(parsed.error);
  const more = issues.length > MAX_ISSUES_SHOWN ? `; and ${issues.length - MAX_ISSUES_SHOWN} more` : '';
  throw invalidReply(
    exchange,
    reply,
    `its body is not as declared: ${issues.slice(0, MAX_ISSUES_SHOWN).join('; ')}${more}`,
  );
}

/** What a call returns: the reply's body, checked by the endpoint's schema, and on request its status and headers. */
export function readReply(exchange: Exchange, reply: HttpReply): unknown {
  const { status, headers } = reply;
  if (status < 200 || status > 299) throw badStatus(exchange, reply);
  const body = checkBody(exchange, reply);
  return exchange.endpoint.fullReply ? { status, headers: { ...headers }, body } : body;
}
