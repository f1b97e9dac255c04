import type { ComponentType, ReactNode } from 'react';
import type * as ReactLibrary from 'react';
import type { Values } from './values.ts';

/** What Deck passes to a stage's form. It changes `stage` in place. */
export interface StageConfigProps {
  readonly stage: Values;
  readonly pipeline: Values;
  readonly updateStageField: (changes: Values) => void;
}

/** What Deck passes to a tab of a stage's execution panel. */
export interface SectionProps {
  readonly name: string;
  readonly current: string;
  readonly stage: { readonly context: Values; readonly outputs?: Values; readonly failureMessage?: string };
}

export type Section = ComponentType<SectionProps> & { title: string };

interface InputProps<Value> {
  readonly name: string;
  readonly value: Value | undefined;
  readonly onChange: (event: { target: { value: Value; checked: boolean } }) => void;
  readonly [attribute: string]: unknown;
}

/** The parts of `@spinnaker/core` that the plugin uses. The package's own types would need its 270 MB of dependencies. */
interface Core {
  readonly FormField: ComponentType<{
    label?: string;
    help?: ReactNode;
    actions?: ReactNode;
    touched: boolean;
    validationMessage?: string;
    input: (props: { validation: unknown }) => ReactNode;
  }>;
  readonly HelpField: ComponentType<{ content: string }>;
  readonly SpelToggle: ComponentType<{ inputMode: 'DEFAULT' | 'FREEFORM'; onClick: () => void }>;
  readonly SimpleSpelInput: ComponentType<InputProps<string>>;
  readonly TextInput: ComponentType<InputProps<string>>;
  readonly TextAreaInput: ComponentType<InputProps<string>>;
  readonly NumberInput: ComponentType<InputProps<string | number>>;
  readonly CheckboxInput: ComponentType<InputProps<boolean>>;
  readonly SelectInput: ComponentType<InputProps<string>>;
  readonly ChecklistInput: ComponentType<InputProps<string[]>>;
  readonly MapEditorInput: ComponentType<InputProps<Values>>;
  readonly StageArtifactSelector: ComponentType<{
    pipeline: Values;
    stage: Values;
    expectedArtifactId: unknown;
    artifact: unknown;
    onExpectedArtifactSelected: (expected: { id: string }) => void;
    onArtifactEdited: (artifact: Values) => void;
  }>;
  readonly ExecutionDetailsSection: ComponentType<{ name: string; current: string; children: ReactNode }>;
  readonly StageFailureMessage: ComponentType<{ stage: SectionProps['stage']; message?: string }>;
  readonly ExecutionDetailsTasks: Section;
  readonly ExecutionArtifactTab: Section;
  /** Formats a time as Deck does, in its time zone. */
  readonly timestamp: (epochMs: number) => string;
}

declare const spinnaker: { plugins: { sharedLibraries: { react: typeof ReactLibrary; _spinnaker_core: Core } } };

// A plugin must use Deck's own copies: hooks and contexts do not work across two Reacts.
export const { react: React, _spinnaker_core: core } = spinnaker.plugins.sharedLibraries;
