import type { Control, FormField } from '../stage-form.ts';

export type Values = Record<string, unknown>;

/** Deck's map editor keeps a repeated key apart with this prefix. */
const REPEATED_KEY = '__MapEditorDuplicateKey__';

export const isValues = (value: unknown): value is Values =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const isExpression = (value: unknown): boolean => typeof value === 'string' && value.includes('${');

const looksLikeJson = (value: unknown): boolean => typeof value === 'string' && /^\s*[[{]/.test(value);

export const isUnset = (value: unknown): value is null | undefined => value === undefined || value === null;

/** Deck reads descriptions, help and warnings as Markdown or HTML. This keeps them text in both. */
export const escapeMarkup = (text: string): string =>
  text.replace(/[&<>*_`[\]\\#]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Whether a control can show a value without changing it. Pipelines are also edited as JSON, so any value may come. */
export function fits(control: Control, value: unknown): boolean {
  if (isUnset(value)) return true;
  switch (control.kind) {
    case 'text':
      return typeof value === 'string';
    case 'number':
      return typeof value === 'number';
    case 'checkbox':
      return typeof value === 'boolean';
    case 'select':
      return control.options.some((option) => option === value);
    case 'list':
      return Array.isArray(value);
    case 'map':
      return isValues(value) && Object.values(value).every((each) => typeof each === 'string');
    case 'group':
    case 'artifact':
      return isValues(value);
    case 'json':
      return true;
  }
}

function rangeProblem(size: number, min: number | undefined, max: number | undefined, unit = ''): string | undefined {
  const limit = (amount: number): string => (unit ? `${amount} ${unit}${amount === 1 ? '' : 's'}` : `${amount}`);
  const verb = unit ? 'have' : 'be';
  if (min !== undefined && size < min) return `must ${verb} at least ${limit(min)}`;
  return max !== undefined && size > max ? `must ${verb} at most ${limit(max)}` : undefined;
}

/**
 * What is certainly wrong with a value, as the end of a sentence. The host checks the whole schema when the stage runs,
 * so this leaves out expressions, refinements and text that the schema may convert.
 */
export function problemWith(control: Control, value: unknown, required: boolean): string | undefined {
  if (isUnset(value)) return required ? 'is required' : undefined;
  if (isExpression(value) && !looksLikeJson(value)) return undefined;
  switch (control.kind) {
    case 'text':
      if (typeof value !== 'string' || isExpression(value)) return undefined;
      return rangeProblem(value.length, control.minLength, control.maxLength, 'character');
    case 'number':
      if (Number.isNaN(Number(value))) return 'must be a number';
      if (control.integer && !Number.isInteger(Number(value))) return 'must be a whole number';
      return rangeProblem(Number(value), control.min, control.max);
    case 'select':
      if (control.options.some((option) => String(option) === value || option === value)) return undefined;
      return `must be one of ${control.options.join(', ')}`;
    case 'list':
      return Array.isArray(value)
        ? rangeProblem(value.length, control.minLength, control.maxLength, 'item')
        : undefined;
    case 'map':
      return Object.keys(value).some((key) => key.startsWith(REPEATED_KEY)) ? 'has a key twice' : undefined;
    case 'artifact':
      return isValues(value) && isUnset(value.id) && isUnset(value.artifact) ? 'names no artifact' : undefined;
    case 'json':
      return looksLikeJson(value) ? 'is not valid JSON' : undefined;
    case 'checkbox':
    case 'group':
      return undefined;
  }
}

/** A value somewhere in a stage, with the field or list item that describes it. */
export interface Entry extends Pick<FormField, 'label' | 'control' | 'required'> {
  readonly value: unknown;
}

function withDescendants(entry: Entry): Entry[] {
  const { label, control, value } = entry;
  if (control.kind === 'group' && isValues(value)) return [entry, ...entriesOf(control.fields, value, `${label}: `)];
  if (control.kind !== 'list' || !Array.isArray(value)) return [entry];
  const items = value.map((item: unknown, index) => ({
    label: `${label} ${index + 1}`,
    control: control.item,
    required: true,
    value: item,
  }));
  return [entry, ...items.flatMap(withDescendants)];
}

/** Every value that a form shows, at any depth. */
export function entriesOf(fields: readonly FormField[], values: Values, prefix = ''): Entry[] {
  return fields.flatMap((field) =>
    withDescendants({ ...field, label: prefix + field.label, value: values[field.name] }),
  );
}

/** What a control holds when it looks empty, if that is a value. */
export function emptyValue(control: Control): unknown {
  if (control.kind === 'checkbox') return false;
  if (control.kind === 'list') return [];
  if (control.kind === 'map') return {};
  return control.kind === 'group' ? initialValues(control.fields) : undefined;
}

/**
 * What Deck writes into a stage. It merges these in whenever the stage is opened, and merges lists by index, so the
 * default of a list or an object is only shown. So is text that Orca would evaluate. The host applies those defaults.
 */
export function initialValues(fields: readonly FormField[]): Values {
  const initial = ({ required, control, default: value }: FormField): unknown => {
    if (required) return emptyValue(control);
    return typeof value === 'object' || isExpression(value) ? undefined : value;
  };
  return Object.fromEntries(
    fields.map((field) => [field.name, initial(field)] as const).filter(([, value]) => value !== undefined),
  );
}
