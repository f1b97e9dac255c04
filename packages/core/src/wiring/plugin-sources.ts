import type { Plugin, PluginSource } from '../contracts/plugin.ts';
import type { AnyStage, Stage } from '../contracts/stage.ts';
import { checkPlugin, checkStage } from '../define/checks.ts';
import { messageOf, UsageError } from '../errors.ts';
import type { Injectable } from '../surroundings/service.ts';

/**
 * Returns a stage or task as it is declared, with no container. A class is constructed without its services, which is
 * enough to read its type, schemas and timeouts, but not to run it.
 */
export function declared<Definition extends object>(definition: Definition | Injectable<Definition>): Definition {
  if (typeof definition !== 'function') return definition;
  try {
    return new definition();
  } catch (error) {
    const advice = 'It must be a class whose constructor only keeps its services, and does not use them.';
    throw new UsageError(`Cannot read ${definition.name || 'a function'}: ${messageOf(error)}. ${advice}`);
  }
}

/** A plugin's stages, as {@link declared} returns them. */
export function declaredStages(plugin: Plugin<never>): Stage[] {
  return plugin.stages.map((stage) => declared(stage) as Stage);
}

/** Checks a stage file's default export, and makes a lone stage a plugin of its own. */
export function toPlugin(source: PluginSource): Plugin<never> {
  if (typeof source === 'object' && source !== null && ('stages' in source || 'id' in source)) {
    checkPlugin(source);
    return source as Plugin<never>;
  }
  const stage = declared<AnyStage>(source);
  checkStage(stage);
  return { id: stage.type, stages: [source] };
}
