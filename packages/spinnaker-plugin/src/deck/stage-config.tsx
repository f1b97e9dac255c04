import type { ReactElement } from 'react';
import type { Control, FormField } from '../stage-form.ts';
import { core, React, type StageConfigProps } from './shared-libraries.ts';
import { emptyValue, escapeMarkup, fits, isExpression, isUnset, problemWith, type Values } from './values.ts';

interface InputProps<Kind extends Control['kind'] = Control['kind']> {
  /** The value's path in the stage, such as `checks.0.url`. */
  readonly name: string;
  readonly control: Control & { kind: Kind };
  readonly value: unknown;
  /** The schema's default, which applies while the value is unset. */
  readonly fallback?: unknown;
  readonly onChange: (value: unknown) => void;
  /** Deck's own state of the field, which colours the input. */
  readonly validation?: unknown;
}

/** Deck's artifact selector needs the stage and its pipeline, however deep in the form it is. */
const Editing = React.createContext<Pick<StageConfigProps, 'stage' | 'pipeline'>>({ stage: {}, pipeline: {} });

const WIDE = { flex: 1, minWidth: 0 };

const asText = (value: unknown): string =>
  isUnset(value) ? '' : typeof value === 'string' ? value : JSON.stringify(value);

function parseJsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text === '' ? undefined : text;
  }
}

/** Takes JSON, or plain text such as `5m`. It keeps what was typed, so that the cursor stays where it is. */
function JsonInput({ name, value, fallback, onChange, validation }: InputProps): ReactElement {
  const [typed, setTyped] = React.useState('');
  const isCurrent = JSON.stringify(parseJsonOrText(typed)) === JSON.stringify(value);
  const isPlain = isUnset(value) || (typeof value === 'string' && parseJsonOrText(value) === value);
  const text = isCurrent ? typed : isPlain ? asText(value) : JSON.stringify(value, null, 2);
  return (
    <core.TextAreaInput
      {...{ name, validation }}
      value={text}
      rows={Math.min(text.split('\n').length, 12)}
      placeholder={asText(fallback) || 'Text or JSON'}
      onChange={({ target }) => {
        setTyped(target.value);
        onChange(parseJsonOrText(target.value));
      }}
    />
  );
}

function Select({ name, control, value, fallback, onChange, validation }: InputProps<'select'>): ReactElement {
  const unset = { value: '', label: isUnset(fallback) ? 'Select...' : `Default (${asText(fallback)})` };
  const options = control.options.map((option) => ({ value: JSON.stringify(option), label: String(option) }));
  return (
    <core.SelectInput
      {...{ name, validation }}
      value={isUnset(value) ? '' : JSON.stringify(value)}
      options={[unset, ...options]}
      onChange={({ target }) => onChange(parseJsonOrText(target.value))}
    />
  );
}

function List({ name, control: { item }, value, fallback, onChange }: InputProps<'list'>): ReactElement {
  const items = (value ?? fallback ?? []) as unknown[];
  // A row has state of its own, which must not pass to the row that moves into its place.
  const [removals, setRemovals] = React.useState(0);

  if (item.kind === 'select' && items.every((each) => item.options.some((option) => option === each))) {
    return (
      <core.ChecklistInput
        name={name}
        value={items.map((each) => JSON.stringify(each))}
        options={item.options.map((option) => ({ value: JSON.stringify(option), label: String(option) }))}
        onChange={({ target }) => onChange(target.value.map(parseJsonOrText))}
      />
    );
  }
  const remove = (index: number): void => {
    setRemovals(removals + 1);
    onChange(items.filter((_each, other) => other !== index));
  };
  return (
    <div style={WIDE} className="flex-container-v margin-between-md">
      {items.map((each, index) => (
        <Row
          key={`${removals} ${index}`}
          name={`${name}.${index}`}
          control={item}
          required
          value={each}
          onChange={(changed) => onChange(items.map((old, other) => (other === index ? changed : old)))}
          onRemove={() => remove(index)}
        />
      ))}
      <AddButton name={name} text="Add item" onClick={() => onChange([...items, emptyValue(item)])} />
    </div>
  );
}

function AddButton({ name, text, onClick }: { name: string; text: string; onClick: () => void }): ReactElement {
  return (
    <button type="button" name={name} className="btn btn-block btn-sm add-new" onClick={onClick}>
      <span className="glyphicon glyphicon-plus-sign" /> {text}
    </button>
  );
}

function Group({ name, control, value, fallback, onChange }: InputProps<'group'>): ReactElement {
  const values = (value ?? fallback) as Values | undefined;
  if (isUnset(values)) return <AddButton name={name} text="Set" onClick={() => onChange(emptyValue(control))} />;
  return (
    <div style={WIDE} className="well well-sm">
      <Fields
        prefix={`${name}.`}
        fields={control.fields}
        values={values}
        onChange={(changes) => onChange({ ...values, ...changes })}
      />
    </div>
  );
}

function Artifact({ value, onChange }: InputProps): ReactElement {
  const { id, artifact } = (value ?? {}) as Values;
  return (
    <div style={WIDE}>
      <core.StageArtifactSelector
        {...React.useContext(Editing)}
        expectedArtifactId={id}
        artifact={artifact}
        onExpectedArtifactSelected={(expected) => onChange({ id: expected.id })}
        onArtifactEdited={(edited) => onChange({ artifact: edited })}
      />
    </div>
  );
}

function Input(props: InputProps): ReactElement {
  const { name, control, value, fallback, onChange, validation } = props;
  const shared = { name, validation };
  switch (control.kind) {
    case 'text':
      return (
        <core.TextInput
          {...shared}
          value={asText(value)}
          placeholder={asText(fallback)}
          onChange={({ target }) => onChange(target.value || undefined)}
        />
      );
    case 'number':
      return (
        <core.NumberInput
          name={name}
          value={value as number | undefined}
          step={control.integer ? 1 : 'any'}
          placeholder={asText(fallback)}
          onChange={({ target }) => onChange(target.value === '' ? undefined : Number(target.value))}
        />
      );
    case 'checkbox':
      return (
        <core.CheckboxInput
          {...shared}
          value={(value ?? fallback) === true}
          onChange={({ target }) => onChange(target.checked)}
        />
      );
    case 'map':
      return (
        <div style={WIDE}>
          <core.MapEditorInput
            name={name}
            value={(value ?? fallback ?? {}) as Values}
            onChange={({ target }) => onChange(target.value)}
          />
        </div>
      );
    case 'select':
      return <Select {...props} control={control} />;
    case 'list':
      return <List {...props} control={control} />;
    case 'group':
      return <Group {...props} control={control} />;
    case 'artifact':
      return <Artifact {...props} />;
    case 'json':
      return <JsonInput {...props} />;
  }
}

interface RowProps extends InputProps, Partial<Pick<FormField, 'label' | 'help'>> {
  readonly required: boolean;
  readonly onRemove?: () => void;
}

/** One value, with its label, help and warning. Where a control cannot take an expression, a button swaps it for a text box. */
function Row({ label, help, required, onRemove, ...props }: RowProps): ReactElement {
  const { name, control, value, onChange } = props;
  const takesText = control.kind === 'text' || control.kind === 'json';
  const startingMode = (): 'control' | 'expression' | 'json' => {
    if (isExpression(value) && !takesText) return 'expression';
    // A one-line box would drop the line breaks.
    return fits(control, value) && !asText(value).includes('\n') ? 'control' : 'json';
  };
  const [mode, setMode] = React.useState(startingMode);

  const input = ({ validation }: { validation: unknown }): ReactElement => {
    if (mode === 'control') return <Input {...props} validation={validation} />;
    if (mode === 'json') return <JsonInput {...props} validation={validation} />;
    return (
      <core.SimpleSpelInput
        {...{ name, validation }}
        value={asText(value)}
        onChange={({ target }) => onChange(target.value || undefined)}
      />
    );
  };
  const toggle = (): void => {
    setMode(mode === 'control' ? 'expression' : 'control');
    onChange(mode !== 'control' && required ? emptyValue(control) : undefined);
  };
  const actions = (
    <div className="flex-container-h margin-between-sm" data-actions={name}>
      {!takesText && <core.SpelToggle inputMode={mode === 'control' ? 'DEFAULT' : 'FREEFORM'} onClick={toggle} />}
      {onRemove && (
        <button type="button" className="btn btn-sm btn-default" aria-label="Remove" onClick={onRemove}>
          <span className="glyphicon glyphicon-trash" />
        </button>
      )}
    </div>
  );
  const problem = problemWith(control, value, required);
  return (
    <core.FormField
      label={label && (required && control.kind !== 'checkbox' ? `${label} *` : label)}
      help={help && <core.HelpField content={escapeMarkup(help)} />}
      touched
      validationMessage={problem && escapeMarkup(`${label ?? 'This item'} ${problem}.`)}
      {...{ input, actions }}
    />
  );
}

interface FieldsProps {
  readonly prefix: string;
  readonly fields: readonly FormField[];
  readonly values: Values;
  readonly onChange: (changes: Values) => void;
}

function Fields({ prefix, fields, values, onChange }: FieldsProps): ReactElement {
  const rows = fields.map(({ name, default: fallback, ...field }) => {
    const value = values[name];
    const change = (changed: unknown): void => onChange({ [name]: changed });
    const canClear = !field.required && !isUnset(value) && ['group', 'artifact'].includes(field.control.kind);
    return (
      <Row
        key={name}
        {...{ ...field, value, fallback }}
        name={prefix + name}
        onChange={change}
        onRemove={canClear ? () => change(undefined) : undefined}
      />
    );
  });
  return <div className="flex-container-v margin-between-md">{rows}</div>;
}

/**
 * A stage's form. It writes each field straight to the stage: a Formik copy of the whole stage would write back stale
 * values of what Deck edits beside it, such as the timeout.
 */
export function StageConfig(props: StageConfigProps & { fields: readonly FormField[] }): ReactElement {
  const { fields, stage, pipeline, updateStageField } = props;
  if (fields.length === 0) return <p>This stage has no settings.</p>;
  return (
    <Editing.Provider value={{ stage, pipeline }}>
      <Fields prefix="" fields={fields} values={stage} onChange={updateStageField} />
    </Editing.Provider>
  );
}
