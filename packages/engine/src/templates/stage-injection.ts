import type { Values } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import { isMap, mergeMaps } from '@org/expression';
import { mapsAt, TemplateError } from './template-error.ts';

interface Node {
  readonly refId: string;
  requisites: Set<string>;
  readonly stage: Values;
  /** Makes an error about a key of this stage, in the document that it came from. */
  error(message: string, ...path: string[]): TemplateError;
}

function readNodes(document: Values, ...path: string[]): Node[] {
  return mapsAt(document, ...path).map((stage, index) => {
    const error: Node['error'] = (message, ...keys) => new TemplateError(message, document, [...path, index, ...keys]);
    const requisites = stage.requisiteStageRefIds ?? [];
    if (stage.refId == null) throw error(`The stage "${String(stage.name ?? index + 1)}" has no "refId".`);
    if (!Array.isArray(requisites)) throw error('"requisiteStageRefIds" must be a list.', 'requisiteStageRefIds');
    return { refId: String(stage.refId), requisites: new Set(requisites.map(String)), stage, error };
  });
}

/** Each stage after all that it waits for. A requisite that names no stage is let be, as in Orca. */
function sorted(nodes: readonly Node[]): Node[] {
  const byRefId = new Map<string, Node>();
  for (const node of nodes) {
    if (byRefId.has(node.refId)) {
      const rule = 'A stage of the config can replace one of the template only with no requisiteStageRefIds.';
      throw node.error(`Two stages have the refId "${node.refId}". ${rule}`, 'refId');
    }
    byRefId.set(node.refId, node);
  }
  const done = new Set<Node>();
  const entered = new Set<Node>();
  const stack = nodes.toReversed();
  for (let node = stack.at(-1); node; node = stack.at(-1)) {
    const open = [...node.requisites].flatMap((refId) => byRefId.get(refId) ?? []).filter((each) => !done.has(each));
    entered.add(node);
    if (open.some((each) => entered.has(each)))
      throw node.error(`The stage "${node.refId}" waits for itself, in a cycle.`);
    if (open.length === 0) done.add(stack.pop() as Node);
    else stack.push(...open.toReversed());
  }
  return [...done];
}

function targetsOf(node: Node, side: 'before' | 'after', nodes: readonly Node[]): Node[] {
  const refIds = (node.stage.inject as Values)[side];
  if (!Array.isArray(refIds) || refIds.length === 0) {
    throw node.error(`Stage "${node.refId}": inject.${side} must be a list of refIds, such as ["1"].`, 'inject', side);
  }
  return refIds.map(String).map((refId) => {
    const target = nodes.find((each) => each.refId === refId);
    if (target) return target;
    const hint = didYouMean(
      refId,
      nodes.map((each) => each.refId),
    );
    throw node.error(
      `Stage "${node.refId}" is injected ${side} "${refId}", which is no stage's refId.${hint}`,
      'inject',
      side,
    );
  });
}

/** Of several rules on one stage, Orca takes the first of `first`, `last`, `before` and `after`. */
function ruleOf({ stage: { inject } }: Node): 'first' | 'last' | 'before' | 'after' | undefined {
  if (!isMap(inject)) return undefined;
  const end = (['first', 'last'] as const).find((rule) => String(inject[rule]) === 'true');
  return end ?? (['before', 'after'] as const).find((rule) => inject[rule] != null);
}

function inject(node: Node, nodes: readonly Node[]): Node[] {
  const rule = ruleOf(node);
  const others = nodes.filter(({ refId }) => refId !== node.refId);
  if (rule === 'first') {
    for (const { requisites } of others) if (requisites.size === 0) requisites.add(node.refId);
    return [node, ...others];
  }
  if (rule === 'last') {
    const awaited = new Set(others.flatMap(({ requisites }) => [...requisites]));
    for (const { refId } of others) if (!awaited.has(refId)) node.requisites.add(refId);
  } else if (rule === 'before') {
    for (const target of targetsOf(node, rule, others)) {
      for (const refId of target.requisites) node.requisites.add(refId);
      target.requisites = new Set([node.refId]);
    }
  } else if (rule === 'after') {
    for (const { refId } of targetsOf(node, rule, others)) {
      node.requisites.add(refId);
      for (const { requisites } of others) if (requisites.delete(refId)) requisites.add(node.refId);
    }
  }
  return sorted([...others, node]);
}

/**
 * The template's stages with the config's among them. A stage of the config replaces the one with its refId, joins by
 * its requisites, or is injected. Orca drops one that does none of these.
 */
export function mergeStages(config: Values, template: Values): Values[] {
  const own = readNodes(config, 'stages');
  const copy = (node: Node): Node => ({ ...node, requisites: new Set(node.requisites) });
  const inherited = readNodes(template, 'pipeline', 'stages').map(
    (node) => own.findLast(({ refId }) => refId === node.refId) ?? node,
  );
  let nodes = sorted([...inherited, ...own.filter(({ requisites }) => requisites.size > 0)].map(copy));
  // A stage of the config that is in the graph by now is injected twice: here, and again from the config.
  for (const node of [...nodes.map(copy), ...own]) if (ruleOf(node)) nodes = inject(node, nodes);
  return nodes.map(({ stage, refId, requisites }) => {
    return mergeMaps<unknown>(stage, {
      refId,
      requisiteStageRefIds: [...requisites],
      notifications: stage.notifications ?? [],
    });
  });
}
