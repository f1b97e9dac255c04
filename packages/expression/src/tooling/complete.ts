import type { Span } from '../diagnostics/fault.ts';
import { readableKeys } from '../evaluation/missing-keys.ts';
import { allFunctions, BUILT_IN_FUNCTIONS } from '../functions/function-table.ts';
import { signatureOf } from '../functions/helper-function.ts';
import { allowedClassNames } from '../java/class-names.ts';
import { callableMethods, propertiesOf } from '../java/classes.ts';
import { receiverOf } from '../java/members.ts';
import { mapsAt } from '../model/loose-json.ts';
import { HELPER_PROPERTIES, Root } from '../model/root.ts';
import type { Scope } from '../model/scope.ts';
import { isPlainName } from '../syntax/words.ts';
import { entryValue, isAnyMap, JavaArray } from '../values/containers.ts';
import { typeNameOf } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { type Cursor, cursorAt, wordEnd } from './cursor.ts';
import { ownersAt } from './owners.ts';

/** One thing that could be typed. */
export interface CompletionItem {
  readonly label: string;
  /** What replaces the text from `start` to `end`. */
  readonly insert: string;
  readonly kind: 'function' | 'helper' | 'stage' | 'key' | 'property' | 'method' | 'class';
  /** A signature, a type or a description. */
  readonly detail?: string;
}

export interface Completions extends Span {
  readonly items: CompletionItem[];
}

const item = (kind: CompletionItem['kind'], label: string, detail?: string, insert = label): CompletionItem => ({
  label,
  insert,
  kind,
  ...(detail && { detail }),
});

/**
 * What could be typed at an offset of a template, whose `${` need not be closed yet. Keys and methods are those of the
 * values that are really there. It never fetches, and calls no plugin.
 */
export function complete(text: string, offset: number, scope: Scope): Completions {
  const cursor = cursorAt(text, Math.min(offset, text.length));
  if (!cursor) return { start: offset, end: offset, items: [] };
  const className = /(?:\bT\(|\bnew\s)\s*([\w.]*)$/.exec(cursor.before.slice(-80) + cursor.typed)?.[1];
  if (className !== undefined && cursor.quote === undefined) {
    const fits = (name: string): boolean => `.${name}`.toLowerCase().includes(`.${className.toLowerCase()}`);
    const items = allowedClassNames()
      .filter(fits)
      .map((name) => item('class', name));
    return { start: offset - className.length, end: wordEnd(text, offset, cursor), items };
  }
  const typed = cursor.typed.toLowerCase();
  const fitting = candidates(cursor, scope).filter(({ label, insert }) =>
    [label, insert].some((spelling) => spelling.toLowerCase().startsWith(typed)),
  );
  const items = [...new Map(fitting.map((each) => [each.insert, each])).values()];
  return { start: cursor.start, end: wordEnd(text, offset, cursor), items };
}

function candidates(cursor: Cursor, scope: Scope): CompletionItem[] {
  const { before, quote, typed } = cursor;
  const mark = quote ?? "'";
  const inQuotes = (each: CompletionItem): CompletionItem => {
    const content = each.label.replaceAll(mark, mark + mark);
    return { ...each, insert: quote ? content : mark + content + mark };
  };
  const expectsText = quote !== undefined || typed === '';
  const stages = expectsText ? stagesFor(before, scope) : undefined;
  if (stages) return stages.map(inQuotes);
  if (expectsText && /(?<![?!^$])\[\s*$/.test(before)) return ownersAt(cursor, scope).flatMap(keysOf).map(inQuotes);
  if (quote !== undefined) return [];
  if (before.endsWith('#')) return functionsOf(scope);
  const afterDot = /\.\s*$/.test(before);
  return ownersAt(cursor, scope).flatMap((owner) => {
    const keys = keysOf(owner).filter(({ label }) => isPlainName(label));
    if (owner instanceof Root && !afterDot) return [...keys, helperItem('deployedServerGroups')];
    return [...keys, ...membersOf(owner)];
  });
}

function stagesFor(before: string, { execution }: Scope): CompletionItem[] | undefined {
  const called = /#(\w+)\(\s*$/.exec(before.slice(-80))?.[1];
  const [first = ''] = BUILT_IN_FUNCTIONS.get(called ?? '')?.parameters ?? [];
  if (first !== 'refId' && !first.startsWith('stageName')) return undefined;
  return mapsAt(execution, 'stages')
    .filter(({ type }) => !called?.startsWith('judg') || type === 'manualJudgment')
    .map(({ name, type, refId }) =>
      first === 'refId' ? item('stage', String(refId), String(name)) : item('stage', String(name), String(type)),
    );
}

function functionsOf({ options }: Scope): CompletionItem[] {
  const functions = [...allFunctions(options.functions)].map(([name, helper]) =>
    item('function', name, `${signatureOf(name, helper)}: ${helper.description}`, call(name, helper.parameters)),
  );
  return [...functions, item('helper', 'root', 'All root names.'), item('helper', 'this', 'The current element.')];
}

const call = (name: string, parameters: readonly string[]): string =>
  parameters.length > 0 ? `${name}(` : `${name}()`;
const helperItem = (name: string): CompletionItem => item('helper', name, HELPER_PROPERTIES.get(name));

function keysOf(owner: Value): CompletionItem[] {
  if (!isAnyMap(owner)) return [];
  return readableKeys(owner).map((key) =>
    owner instanceof Root && owner.isHelper(key)
      ? helperItem(key)
      : item('key', key, typeNameOf(entryValue(owner, key) ?? null)),
  );
}

function membersOf(owner: Value): CompletionItem[] {
  if (owner === null) return [];
  if (owner instanceof JavaArray) return [item('property', 'length', 'int')];
  const { type, onlyStatic } = receiverOf(owner);
  const properties = isAnyMap(owner) || onlyStatic ? [] : propertiesOf(type);
  const methods = callableMethods(type, onlyStatic).filter(({ run, isStatic }) => run && isStatic === onlyStatic);
  return [
    ...properties.map(({ name, getter }) => item('property', name, getter.returns)),
    ...methods.map(({ name, key, returns, parameters }) =>
      item('method', name, `${returns} ${key}`, call(name, parameters)),
    ),
  ];
}
