// An ESLint rule: the folders of a package import one way.
import { dirname, relative, resolve, sep } from 'node:path';
import { ROOT } from './published-packages.js';

/** The folders within each of these, lowest first. Each may import only those before it. */
const LAYERS = {
  'core/src': 'model values surroundings schemas contracts define config wiring',
  'loader/src': 'documents modules',
  'stage-kit/src': 'schemas tls network flow rest',
  'expression/src': 'diagnostics values syntax model java formats functions evaluation templates tooling',
  'engine/src': 'ports graph turns evaluation launch templates stages calls planning tasks handlers commands',
  'host/src': 'options telemetry store isolation http runs worker calls cli',
  'spinnaker-plugin/src': 'deck',
  'chap-plugin/src': 'fake',
  'testkit/src': 'terminal documents catalogue runtime harness scenarios reporters features cli',
  'testkit/src/runtime': 'scheduler http stubs webhook-route',
  'testkit/src/features': 'lint check eval gate generate init replay serve via-host run',
  'testkit/src/features/check': 'stage pipeline',
};

const partsOf = (file) => relative(resolve(ROOT, 'packages'), file).split(sep);

/** What is wrong with one file importing another, if anything is. */
function findProblem(file, target) {
  const [from, to] = [partsOf(file), partsOf(target)];
  const fork = from.findIndex((part, index) => part !== to[index]);
  const parent = from.slice(0, fork).join('/');
  const layers = LAYERS[parent]?.split(' ');
  if (layers === undefined) return undefined;
  if (to[fork] === 'cli') return 'Nothing imports cli/. Move what you need to a lower folder.';
  if (to[fork] === 'index.ts' && fork < from.length - 1) return "A package's folders do not import its entry point.";
  if (fork === from.length - 1 || fork === to.length - 1) return undefined;
  const unknown = [from[fork], to[fork]].find((folder) => !layers.includes(folder));
  if (unknown) return `Give ${parent}/${unknown} its place among the layers in scripts/layers.js.`;
  const isDownward = layers.indexOf(to[fork]) < layers.indexOf(from[fork]);
  return isDownward ? undefined : `${from[fork]}/ is below ${to[fork]}/, and may not import it. See scripts/layers.js.`;
}

export const layers = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    function check({ source }) {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const message = findProblem(context.filename, resolve(dirname(context.filename), source.value));
      if (message) context.report({ node: source, message });
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
