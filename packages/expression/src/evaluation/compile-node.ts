import { fault, locate } from '../diagnostics/fault.ts';
import type { Compile, Evaluator } from '../model/run.ts';
import type { Node } from '../syntax/nodes.ts';
import { compileIncrement } from './assignment.ts';
import { compileFunction, compileMethod, compileNew, compileType } from './calls.ts';
import { compileArray, compileList, compileMap } from './collections.ts';
import { compileLoop } from './loops.ts';
import { compileIndex, compileProperty, compileVariable } from './navigation.ts';
import { compileBinary, compileTernary, compileUnary } from './operators.ts';

export const compileTree: Compile = (node) => compileNode(node, compileTree);

/** Turns a node into a closure. Its children go through `compile`, so that `explain` can watch each. */
export function compileNode(node: Node, compile: Compile): Evaluator {
  switch (node.kind) {
    case 'property':
      return compileProperty(node, compile);
    case 'literal': {
      const { value } = node;
      return () => value;
    }
    case 'method':
      return compileMethod(node, compile);
    case 'binary':
      return compileBinary(node, compile);
    case 'index':
      return compileIndex(node, compile);
    case 'loop':
      return compileLoop(node, compile);
    case 'variable':
      return compileVariable(node, compile);
    case 'function':
      return compileFunction(node, compile);
    case 'unary':
      return compileUnary(node, compile);
    case 'ternary':
      return compileTernary(node, compile);
    case 'list':
      return compileList(node, compile);
    case 'map':
      return compileMap(node, compile);
    case 'type':
      return compileType(node);
    case 'new':
      return compileNew(node, compile);
    case 'array':
      return compileArray(node, compile);
    case 'increment':
      return compileIncrement(node, compile);
    case 'bean':
      return () => {
        throw locate(fault('EL1057E', 'Orca gives expressions no Spring beans'), node);
      };
  }
}
