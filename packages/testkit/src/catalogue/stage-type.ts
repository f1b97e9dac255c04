import { isMap } from '@org/expression';
import type { SyntheticStage, Values } from '@org/stage-kit';

/** Keys and indexes that lead to a value. */
export type Path = readonly (string | number)[];

/** What a field must hold: a named kind, or one of a list of values. */
export type FieldKind = 'text' | 'integer' | 'number' | 'boolean' | 'list' | 'map' | 'duration' | readonly string[];

/** A place where a stage consumes an artifact. */
export interface ArtifactField {
  /** The field that holds the id of an expected artifact. */
  readonly id: string;
  /** The field that holds the artifact itself. Orca reads it only when there is no id. */
  readonly inline?: string;
  /** The field that overrides the artifact's account. */
  readonly account?: string;
  /** Orca downloads the artifact, and fails if it has no account. */
  readonly needsAccount?: true;
  readonly optional?: true;
  /** Read after the stage has bound its own `expectedArtifacts`. */
  readonly afterBinding?: true;
}

/** Something wrong with a stage's settings. An error fails the stage in Spinnaker; a warning is very likely a mistake. */
export interface SettingProblem {
  readonly rule: 'missing-field' | 'invalid-field' | 'unknown-artifact' | 'artifact-account' | 'unused-artifact';
  readonly severity: 'error' | 'warning';
  /** Within the stage. */
  readonly path: Path;
  /** A sentence without its subject, which is the stage: `has no "job".` */
  readonly message: string;
}

/**
 * What Orca and Deck demand of a stage's settings. A field is written as a path with dots, where `[]` stands for each
 * item of a list. `a|b` is satisfied by either field.
 */
export interface FieldRules {
  /** Without these, the stage fails. */
  readonly required?: readonly string[];
  /** Deck requires these, but Orca starts the stage without them. */
  readonly recommended?: readonly string[];
  readonly kinds?: Readonly<Record<string, FieldKind>>;
  readonly artifacts?: readonly ArtifactField[];
  /** More rules, for a part of the settings or for one mode of the stage. */
  readonly cases?: readonly FieldCase[];
  /** For what the tables above cannot express. `artifactOf` returns the artifact with an id, if it is known. */
  check?(settings: Values, artifactOf: (id: unknown) => Values | undefined): Iterable<SettingProblem>;
}

export interface FieldCase extends FieldRules {
  /** The map or maps that the rules apply to, such as `clusters[]`. The stage itself by default. */
  readonly in?: string;
  /** For each field, the values for which the rules apply. `undefined` stands for an absent field. */
  readonly when?: Readonly<Record<string, readonly (string | undefined)[]>>;
}

/** A stubbed stage as it ends. */
export interface StubbedStage {
  readonly name: string;
  readonly application: string;
  /** The evaluated context, with the stub's over it. */
  readonly context: Values;
  /** The stub's own context, without what an earlier run of the stage left. */
  readonly given: Values;
  /** Whether another stage added this one. */
  readonly isPart: boolean;
  readonly isV4: boolean;
  readonly now: number;
  /** The contexts of the stages that this one added. */
  partContexts(): Values[];
  /** The nearest upstream output with this name. */
  inherited(key: string): unknown;
  /** The artifacts of the trigger and of upstream stages, nearest first. */
  visibleArtifacts(): Values[];
  /** The artifact that is bound to the id of an expected artifact. */
  artifactOf(id: unknown): Values | undefined;
  evaluate(values: Values): Promise<Values>;
  /** Counts from 0 within a run, for each name, as versions and build numbers do. */
  next(name: string): number;
  note(sentence: string): void;
}

/** What Orca stores for a stage. */
export interface StageResults {
  readonly context?: Values;
  readonly outputs?: Values;
  /** Set when Orca would fail the stage on these results. */
  readonly error?: string;
}

/** One of Spinnaker's stage types. Every member is optional: of many types, only the name is known. */
export interface StageType extends FieldRules {
  /** Orca takes a required field that the stage lacks from an upstream output. */
  readonly inherits?: readonly string[];
  /** Where the artifacts come from that its `expectedArtifacts` are bound to. Without this, Orca ignores that list. */
  readonly binds?: 'own' | 'another-execution';
  /** Whether the stage could have produced an artifact that matches, beyond those in its results. True by default. */
  mayProduce?(matchArtifact: Values, context: Values): boolean;
  /** It outputs all that another pipeline did, including that pipeline's bound artifacts. */
  readonly forwardsOutputs?: true;
  /** How it reads its `propertyFile`: a job does so even when it fails. */
  readonly propertyFile?: 'build' | 'job';
  /** The field that, when it is true, empties its outputs. */
  readonly noOutput?: string;
  /** The fields that `skipExpressionEvaluation` protects. */
  readonly unevaluated?: readonly string[];
  /** The stages that Orca adds before it, which later expressions may name. */
  parts?(context: Values): SyntheticStage[];
  onSuccess?(stage: StubbedStage): StageResults | Promise<StageResults>;
  onFailure?(stage: StubbedStage, status: string): StageResults | Promise<StageResults>;
}

/** For what Orca stores in both places. */
export function inContextAndOutputs(values: Values): StageResults {
  return { context: values, outputs: values };
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** The maps in a list, or in lists within it. */
export function mapsOf(value: unknown): Values[] {
  return listOf(value)
    .flat(Infinity)
    .filter((item) => isMap(item));
}

/** Whether a value is text that still holds an expression, so that its real value is unknown. */
export function isUnresolved(value: unknown): boolean {
  return typeof value === 'string' && value.includes('${');
}

export function waitsForCompletion(context: Values): boolean {
  return String(context.waitForCompletion).toLowerCase() !== 'false';
}
