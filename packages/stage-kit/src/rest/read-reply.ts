import { describeIssues, type HttpReply } from '@org/core/runtime';
import { badStatus, type Exchange, excerptOf, invalidReply } from './failures.ts';
import { keepUnknownFields } from './unknown-fields.ts';

const MAX_ISSUES_SHOWN = 5;

function parseBody(exchange: Exchange, reply: HttpReply): unknown {
  if (exchange.endpoint.replyFormat === 'text') return reply.body;
  if (reply.body === '') return undefined;
  try {
    return JSON.parse(reply.body);
  } catch {
    const excerpt = excerptOf(exchange.surroundings.secrets.maskText(reply.body));
    throw invalidReply(exchange, reply, `its body is not JSON: ${excerpt}`);
  }
}

/** What a call answers: the reply's body, checked by the endpoint's schema. */
export function readReply(exchange: Exchange, reply: HttpReply): unknown {
  if (reply.status < 200 || reply.status > 299) throw badStatus(exchange, reply);
  const schema = exchange.endpoint.reply;
  if (schema === undefined) return undefined;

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
