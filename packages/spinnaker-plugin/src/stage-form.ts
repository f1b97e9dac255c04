/** How a value is entered. `json` takes whatever the others cannot describe. */
export type Control =
  | { readonly kind: 'text'; readonly minLength?: number; readonly maxLength?: number }
  | { readonly kind: 'number'; readonly integer: boolean; readonly min?: number; readonly max?: number }
  | { readonly kind: 'select'; readonly options: readonly (string | number | boolean)[] }
  | { readonly kind: 'list'; readonly item: Control; readonly minLength?: number; readonly maxLength?: number }
  | { readonly kind: 'group'; readonly fields: readonly FormField[] }
  | { readonly kind: 'checkbox' | 'map' | 'artifact' | 'json' };

export interface FormField {
  readonly name: string;
  readonly label: string;
  readonly help?: string;
  readonly required: boolean;
  readonly default?: unknown;
  readonly control: Control;
}

/** All that Deck knows of a stage type. It is plain JSON, and is written into the release. */
export interface StageForm {
  readonly type: string;
  readonly label: string;
  readonly description: string;
  readonly fields: readonly FormField[];
}
