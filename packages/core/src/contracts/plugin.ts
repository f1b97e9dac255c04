import type { z } from 'zod';
import type { Execution, Values } from '../model/execution.ts';
import type { Bind, Injectable } from '../surroundings/service.ts';
import type { AnyStage } from './stage.ts';

/** A function that pipeline expressions can call. It sees and returns plain JSON values. */
export interface ExpressionFunction {
  readonly description: string;
  /** The names of the arguments, for completion, docs and the check of their number. */
  readonly parameters: readonly string[];
  evaluate(args: readonly unknown[], scope: { readonly execution: Readonly<Execution>; readonly now: number }): unknown;
}

/** Stages, with the config, services and expression functions that belong to them. */
export interface Plugin<Config = Values> {
  /** The prefix of the plugin's config keys (`chap.baseUrl`) and of its functions (`#chap_name`). */
  readonly id: string;
  readonly description?: string;
  readonly config?: z.ZodType;
  /** The config key that turns the plugin on. While it is absent or `false`, the plugin's stages say so. */
  readonly enabledBy?: string;
  /** Binds the services that the stages ask for. It runs once for each container. */
  services?(bind: Bind, config: Config): void;
  readonly stages: readonly (AnyStage | Injectable<AnyStage>)[];
  readonly functions?: Readonly<Record<string, ExpressionFunction | Injectable<ExpressionFunction>>>;
}

/** What a stage file may export by default. */
export type PluginSource = Plugin<never> | AnyStage | Injectable<AnyStage>;
