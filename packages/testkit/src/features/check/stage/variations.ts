import { type Values, z } from '@org/stage-kit';
import { type HttpReply, isValues } from '@org/stage-kit/runtime';
import type { VariationKind } from './faults.ts';
import { type Field, fieldsIn, replyBody, urlOf, wordsOf } from './requests.ts';
import type { Exchange } from './trial.ts';

type Schema = z.core.JSONSchema.JSONSchema;

/** A field that a reply has, or that its schema says it may have. */
export interface Slot {
  /** Such as `jobs.*.status`. */
  readonly path: string;
  readonly name: string;
  readonly holder: Values;
  readonly holderPath: string;
  readonly value: unknown;
  /** The alternatives that its schema allows. With none, it is not declared. */
  readonly schemas: readonly Schema[];
  readonly isRequired: boolean;
}

const MEANINGS = {
  success: /^(success(ful)?|succeeded|pass(ed)?|approved|ok|healthy|green)$/,
  end: /^(\w+ )?(completed?|done|finished|ready|live|deployed|applied|available|active|synced)$/,
  failure:
    /^(?!.*\b(partial\w*|allow\w*|ignored|with|no|non|retry\w*|progress)\b).*\b(fail(ed|ure)?|error(ed)?|cancell?ed|aborted|rejected|denied|declined|timed ?out|timeout|expired|killed|terminated|stopped|unhealthy|degraded|rolled ?back|discarded|crashed)\b/,
  waiting:
    /^(queued|pending|scheduled|starting|initiali[sz]ing|provisioning|preparing|not started|running|in ?progress)$/,
};

/** What a status such as `TIMED_OUT` says of the work, if it is one of the words that services agree on. */
export function meaningOf(value: unknown): keyof typeof MEANINGS | undefined {
  const words = typeof value === 'string' && value.length < 40 ? wordsOf(value).join(' ') : '';
  return (['failure', 'success', 'waiting', 'end'] as const).find((meaning) => MEANINGS[meaning].test(words));
}

const converted = new WeakMap<object, Schema[]>();

function alternatives(schema: unknown): Schema[] {
  if (!isValues(schema)) return [];
  const { anyOf, oneOf, allOf } = schema as Schema;
  return (anyOf ?? oneOf ?? allOf)?.flatMap(alternatives) ?? [schema];
}

function schemasOf({ request: { replySchema } }: Exchange): Schema[] {
  if (typeof replySchema !== 'object' || replySchema === null) return [];
  if (!converted.has(replySchema)) {
    const options = { io: 'input', unrepresentable: 'any' } as const;
    converted.set(
      replySchema,
      '_zod' in replySchema ? alternatives(z.toJSONSchema(replySchema as z.ZodType, options)) : [],
    );
  }
  return converted.get(replySchema) ?? [];
}

const MAX_DEPTH = 12;

function slotsIn(value: unknown, schemas: readonly Schema[], path: readonly string[] = []): Slot[] {
  if (path.length > MAX_DEPTH) return [];
  if (Array.isArray(value)) {
    const items = schemas.flatMap((schema) => alternatives(schema.items));
    return value.flatMap((item) => slotsIn(item, items, [...path, '*']));
  }
  if (!isValues(value)) return [];
  const names = new Set([...Object.keys(value), ...schemas.flatMap(({ properties = {} }) => Object.keys(properties))]);
  return [...names].flatMap((name) => {
    const own = schemas.flatMap(({ properties }) => alternatives(properties?.[name]));
    const isRequired = schemas.some(({ required }) => required?.includes(name));
    const slot = {
      path: [...path, name].join('.'),
      name,
      holder: value,
      holderPath: path.join('.'),
      value: value[name],
      schemas: own,
      isRequired,
    };
    return [slot, ...slotsIn(value[name], own, [...path, name])];
  });
}

export function slotsOf(exchange: Exchange, body = replyBody(exchange)): Slot[] {
  return slotsIn(body, schemasOf(exchange));
}

export function enumOf({ schemas }: Slot): string[] {
  return schemas.flatMap((schema) => schema.enum ?? [schema.const]).filter((value) => typeof value === 'string');
}

/** Every value of every enum in a reply's schema. */
export function declaredValues(exchange: Exchange): string[] {
  return slotsOf(exchange).flatMap(enumOf);
}

/** The least value that a schema accepts, with this text wherever text goes. */
function sampleOf(schemas: readonly Schema[], text: string): unknown {
  const schema = schemas.find(({ type }) => type !== 'null') ?? {};
  if (schema.enum ?? schema.const) return schema.enum?.[0] ?? schema.const;
  if (schema.type === 'array') return [sampleOf(alternatives(schema.items), text)];
  if (schema.type === 'number' || schema.type === 'integer') return 2;
  if (schema.type === 'boolean') return true;
  if (schema.type !== 'object') return text;
  const fields = Object.entries(schema.properties ?? { message: {} }).filter(
    ([name]) => schema.required?.includes(name) || /message|code/i.test(name),
  );
  return Object.fromEntries(fields.map(([name, field]) => [name, sampleOf(alternatives(field), text)]));
}

const isEmpty = (value: unknown): boolean => !value || (Array.isArray(value) && value.length === 0);
const isSuccessFlag = ({ name, value }: Slot): boolean =>
  value === true && /^(is_?)?(ok|success(ful)?|succeeded|passed)$/i.test(name);
const isExitCode = ({ name, value }: Slot): boolean => value === 0 && /^(exit|return)_?(code|status)$|^rc$/i.test(name);

function inCaseOf(model: string, word: string): string {
  if (model === model.toUpperCase()) return word.toUpperCase();
  return model === model.toLowerCase() ? word : word.charAt(0).toUpperCase() + word.slice(1);
}

/** Makes a reply agree with itself: the fields around a failure no longer report success. */
function withdrawSuccess(slots: readonly Slot[], around: readonly Slot[], word: string): void {
  const isNear = ({ holderPath }: Slot): boolean =>
    around.some(
      (each) =>
        `${each.holderPath}.`.startsWith(holderPath && `${holderPath}.`) ||
        `${holderPath}.`.startsWith(each.holderPath && `${each.holderPath}.`),
    );
  for (const slot of slots.filter((each) => isNear(each) && each.holder[each.name] === each.value)) {
    const { holder, name, value } = slot;
    if (isSuccessFlag(slot)) holder[name] = false;
    else if (isExitCode(slot) || (value === 0 && /fail|error/i.test(name))) holder[name] = 1;
    else if (meaningOf(value) === 'success') {
      const declared = enumOf(slot);
      holder[name] =
        declared.length === 0
          ? inCaseOf(String(value), word)
          : (declared.find((each) => meaningOf(each) === 'failure') ?? value);
    }
  }
}

/** A stage may know a failure by any one of these, so it must pass over all of them to be at fault. */
export const FAILURE_WORDS = ['failed', 'failure', 'error', 'errored', 'rejected'] as const;
export const EXPRESSION = { text: '${6 * 7919}', value: '47514' };
const NEXT_PAGE =
  /^(next|next_?(page|cursor|token|link|url|marker|offset|page_?(token|url|cursor))|continue|continuation_?token|@odata\.nextLink|(has_?)?more|has_?next(_?page)?|is_?truncated)$/i;
const PROSE_NAME = /(message|title|description|summary|text|comment|notes?|log|reason|body|subject|details?|output)$/i;

export const pointsToNextPage = ({ name, path }: Slot): boolean => NEXT_PAGE.test(name) && !path.includes('*');

/** Changes a parsed reply in place and describes the change, or returns nothing if it does not apply. */
type Vary = (
  slots: readonly Slot[],
  detail: string | undefined,
  exchange: Exchange,
  body: unknown,
) => string | undefined;

/** The lists of a reply that are not within a list, the longest first. */
export function listsIn(body: unknown, slots: readonly Slot[]): { path: string; items: unknown[] }[] {
  return [{ path: 'body', value: body }, ...slots]
    .flatMap(({ path, value }) =>
      Array.isArray(value) && !path.includes('*') ? { path, items: value as unknown[] } : [],
    )
    .sort((one, other) => other.items.length - one.items.length);
}

/** A measurement, as in the series of a metric. */
const isReading = ([name, text]: Field): boolean =>
  /^(values?|points?(list)?|datapoints|average)$/i.test(name) && Number.isFinite(Number(text));

/** The fields in which a reply could report errors, and does not. */
export function errorSlots(slots: readonly Slot[]): Slot[] {
  return slots.filter(
    ({ name, path, value, schemas }) =>
      /^(user_?)?errors?$|^error_?message$|^failures$/i.test(name) &&
      !path.includes('*') &&
      isEmpty(value) &&
      value !== 0 &&
      schemas.length > 0 &&
      !schemas.some(({ type }) => type === 'integer' || type === 'number'),
  );
}

/** A request for fewer items may want only the latest few. */
const WHOLE_LIST = { from: 20, to: 1000 };

/** Repeats the items of a list until the page is as long as its request allows. */
function fillPage(slots: readonly Slot[], exchange: Exchange, body: unknown): string | undefined {
  const size = Number([...urlOf(exchange).searchParams].find(([name]) => PAGE_SIZE.test(name))?.[1]);
  const [{ path, items } = { path: '', items: [] }] = listsIn(body, slots);
  const { length } = items;
  if (!(size >= WHOLE_LIST.from && size <= WHOLE_LIST.to) || length === 0 || !items.every(isValues)) return undefined;
  while (items.length < size) items.push(items[items.length % length] as Values);
  for (const { holder, name, value, path: place } of slots)
    if (/total|count|size/i.test(name) && value === length && !place.includes('*')) holder[name] = size + length;
  return `${path} has all ${size} items that a page can hold`;
}

function secondPageOf({ request }: Exchange): string {
  const next = new URL(request.url);
  next.searchParams.set('page', '2');
  return next.href;
}

/** The others are not made from the reply: the network gets them from the service. */
const VARY: Partial<Record<VariationKind, Vary>> = {
  empty(slots, path, _exchange, body) {
    const lists = listsIn(body, slots).filter(({ items, ...list }) =>
      path === undefined ? items.some(isValues) && fieldsIn(items).some(isReading) : list.path === path,
    );
    for (const { items } of lists) items.length = 0;
    return lists[0] && `${lists[0].path} is empty`;
  },

  value(slots, detail = '') {
    const [, path, value = ''] = /^(.*?)=(.*)$/s.exec(detail) ?? [];
    const [, list, last] = /^(.*)\blast\b(.*)$/s.exec(path ?? '') ?? [];
    const exact = slots.filter((slot) => slot.path === path);
    const chosen = exact.length > 0 ? exact : slots.filter((slot) => slot.path === `${list}*${last}`).slice(-1);
    for (const { holder, name } of chosen) holder[name] = value;
    const others = slots.filter(
      (slot) => exact.length > 0 || !slot.path.includes('*') || slot.holder === chosen[0]?.holder,
    );
    if (meaningOf(value) === 'failure') withdrawSuccess(others, chosen, 'failed');
    return chosen.length > 0 ? `${path} is ${JSON.stringify(value)}` : undefined;
  },

  failed(slots, word = FAILURE_WORDS[0]) {
    const isOpenVerdict = (slot: Slot): boolean =>
      enumOf(slot).length === 0 &&
      typeof slot.value === 'string' &&
      /^(succe|passed|approved)/i.test(slot.value) &&
      meaningOf(slot.value) === 'success';
    const verdict = slots.find((slot) => isOpenVerdict(slot) || isExitCode(slot));
    if (verdict) withdrawSuccess(slots, slots, word);
    return verdict && `${verdict.path} is ${JSON.stringify(verdict.holder[verdict.name])}`;
  },

  error(slots, only) {
    const outer = slots.filter(({ path }) => !path.includes('*'));
    // A mock of just `{ ok: true }` is a placeholder, and no sign that the service has such a field.
    const flag = outer.find(
      (slot) =>
        isSuccessFlag(slot) &&
        (slot.schemas.length > 0 || (slot.holderPath === '' && Object.keys(slot.holder).length > 1)),
    );
    const errors = errorSlots(slots).filter(({ path }) => (only ?? path) === path);
    const around = [...(flag ? [flag] : []), ...errors];
    if (around[0] === undefined) return undefined;
    withdrawSuccess(slots, around, 'failed');
    // A service that refuses a request leaves out what it would have returned.
    const isLeftOut = (slot: Slot): boolean =>
      slot.holder === flag?.holder && slot !== flag && (!slot.isRequired || flag.schemas.length === 0);
    if (flag && /^(ok|success)$/i.test(flag.name))
      for (const { holder, name } of slots.filter(isLeftOut)) Reflect.deleteProperty(holder, name);
    for (const { holder, name, schemas } of errors) holder[name] = sampleOf(schemas, 'Something went wrong');
    return flag ? `${flag.path} is false` : `${around[0].path} reports an error`;
  },

  paged(slots, detail, exchange, body) {
    const pointers = slots.filter((slot) => pointsToNextPage(slot) && slot.schemas.length > 0);
    if (detail === 'full' && pointers.length === 0) return fillPage(slots, exchange, body);
    const hasItems = slots.some(({ value }) => Array.isArray(value) && value.length > 0);
    if (!hasItems || pointers[0] === undefined || pointers.some(({ value }) => value)) return undefined;
    for (const { holder, name, schemas } of pointers)
      holder[name] = sampleOf(schemas, /^next$|link|url/i.test(name) ? secondPageOf(exchange) : '2');
    return `${pointers[0].path} points to a second page`;
  },

  expression(slots, _detail, { request }) {
    const texts = slots.filter((slot) => {
      const { name, value } = slot;
      if (typeof value !== 'string' || enumOf(slot).length > 0 || /stat(us|e)$|phase$|result$|type$/i.test(name))
        return false;
      // The pipeline's own text, sent back, has been evaluated already.
      const isEcho = value !== '' && request.body?.includes(JSON.stringify(value).slice(1, -1));
      return !isEcho && (PROSE_NAME.test(name) || /[a-z]{2} [a-z]{2}/i.test(value));
    });
    for (const { holder, name, value } of texts) holder[name] = `${String(value)} ${EXPRESSION.text}`;
    return texts.length > 0 ? `the text holds ${EXPRESSION.text}` : undefined;
  },
};

function rewrite(
  exchange: Exchange,
  change: (slots: Slot[], body: unknown) => string | undefined,
): { reply: HttpReply; description: string } | undefined {
  const reply = exchange.response?.reply;
  if (reply === undefined || reply.status >= 300 || typeof replyBody(exchange) !== 'object') return undefined;
  const body: unknown = JSON.parse(reply.body);
  const description = change(slotsOf(exchange, body), body);
  const { 'content-length': _length, ...headers } = reply.headers;
  return description === undefined
    ? undefined
    : { reply: { status: reply.status, headers, body: JSON.stringify(body) }, description };
}

/** A request's reply, made different in one way. */
export function vary(exchange: Exchange, kind: VariationKind, detail?: string): ReturnType<typeof rewrite> {
  const varied = rewrite(exchange, (slots, body) => VARY[kind]?.(slots, detail, exchange, body));
  if (varied === undefined || kind !== 'paged' || detail !== 'full') return varied;
  // Nothing shows how this service points to the next page, so the reply does it in the usual ways.
  const headers = { ...varied.reply.headers, link: `<${secondPageOf(exchange)}>; rel="next"`, 'x-next-page': '2' };
  return { ...varied, reply: { ...varied.reply, headers } };
}

export const SMALL_PAGE = 'a page holds one item';
export const PAGE_SIZE = /limit|size|per_?page|top|max/i;

/** A request's URL, asking for pages of one item, if it asks for a size at all. */
export function withSmallPages(url: string): string | undefined {
  const changed = new URL(url);
  const [name] = [...changed.searchParams].find(([key, value]) => PAGE_SIZE.test(key) && Number(value) > 1) ?? [];
  if (name !== undefined) changed.searchParams.set(name, '1');
  return name && changed.href;
}

/** The page after the last: the same reply, with its lists empty. */
export function emptyPage(exchange: Exchange): HttpReply | undefined {
  return rewrite(exchange, (slots, body) => {
    for (const { items } of listsIn(body, slots)) items.length = 0;
    return '';
  })?.reply;
}
