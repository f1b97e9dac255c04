import { isValues } from '@org/core/basics';
import { type Analysis, type ExpressionText, mapsIn, nameOf, type Reference, suggester } from '../analysis.ts';
import type { Flaw } from '../finding.ts';
import { notUpstream, type OrderQuestion } from '../stage-graph.ts';

/** The names that Orca gives to the stages that it adds at run time, such as "Deploy in us-east-1". */
const SYNTHETIC_NAME =
  /^(Deploy|Bake) in \S|^Run Canary\b|^(Check precondition|Deploy Canary|Cleanup Canary|Monitor Canary)|^(create|clone|disable|shrink|resize|scaleDown|destroy)(ServerGroup|Cluster)$/;

export function isJudgment({ via }: Reference): boolean {
  return via === 'judgment' || via === 'judgement';
}

/** The stages that a helper may find, first the one that it takes. */
export function candidatesOf({ stages, byName, byRefId }: Analysis, reference: Reference): readonly number[] {
  const found = (reference.kind === 'stageRefId' ? byRefId : byName).get(reference.name) ?? [];
  return isJudgment(reference) ? found.filter((index) => stages[index]?.type === 'manualJudgment') : found;
}

function stageReferences({ references }: ExpressionText): Reference[] {
  const tested = new Set(references.filter(({ via }) => via === 'stageExists').map(({ name }) => name));
  return references.filter(({ kind, name }) => (kind === 'stage' || kind === 'stageRefId') && !tested.has(name));
}

const callOf = ({ via = 'stage', name }: Reference): string => `#${via}('${name}')`;

function explainAbsence(
  { stages, byName, isPartial }: Analysis,
  reference: Reference,
  hint: string,
): string | undefined {
  const other = isJudgment(reference) ? stages[byName.get(reference.name)?.[0] ?? -1] : undefined;
  if (other) return `${callOf(reference)} names a ${String(other.type)} stage, not a manual judgment.`;
  if (hint === '' && (isPartial || SYNTHETIC_NAME.test(reference.name))) return undefined;
  return `${callOf(reference)} names a stage that the pipeline does not have.${hint}`;
}

/** A `stageStatus` precondition fails when no stage has the name that it asks about. */
function* checkPreconditionNames(
  { stages, byName, isPartial }: Analysis,
  suggest: (name: string) => string,
): Iterable<Flaw> {
  for (const [index, stage] of stages.entries()) {
    for (const [position, { type, context }] of mapsIn(stage.preconditions).entries()) {
      const name = type === 'stageStatus' && isValues(context) ? context.stageName : undefined;
      if (typeof name !== 'string' || name === '' || name.includes('${') || byName.has(name)) continue;
      const hint = suggest(name);
      if (hint === '' && (isPartial || SYNTHETIC_NAME.test(name))) continue;
      const message = `A precondition of ${nameOf(stage)} names the stage "${name}", which the pipeline does not have.${hint}`;
      yield {
        rule: 'unknown-stage',
        path: ['stages', index, 'preconditions', position, 'context', 'stageName'],
        message,
      };
    }
  }
}

export function* checkStageReferences(analysis: Analysis): Iterable<Flaw> {
  const { stages, texts, byName, graph } = analysis;
  const suggest = suggester(byName.keys());
  const hasComputedName = [...byName.keys()].some((name) => name.includes('${'));
  const questions: (OrderQuestion & { text: ExpressionText; reference: Reference })[] = [];
  if (!hasComputedName) yield* checkPreconditionNames(analysis, suggest);

  for (const text of texts) {
    const { path, stage } = text;
    for (const reference of stageReferences(text)) {
      const candidates = candidatesOf(analysis, reference);
      const [upstream] = candidates;
      if (upstream === undefined) {
        const message = explainAbsence(analysis, reference, reference.kind === 'stage' ? suggest(reference.name) : '');
        if (message) yield { rule: 'unknown-stage', path, message, ...(hasComputedName && { severity: 'warning' }) };
      } else if (candidates.length > 1 && reference.kind === 'stage') {
        const taken = `Orca takes the first, whose refId is "${String(stages[upstream]?.refId)}"`;
        const message = `${callOf(reference)} fits ${candidates.length} stages. ${taken}. Rename them, or use #stageByRefId.`;
        yield { rule: 'ambiguous-stage', path, message };
      } else if (stage !== undefined && stage !== upstream) {
        questions.push({ stage, upstream, text, reference });
      }
    }
  }

  for (const { stage, text, reference } of notUpstream(graph, questions)) {
    const message = `${callOf(reference)} is not upstream of ${nameOf(stages[stage])}, and may not have run when this is evaluated.`;
    yield { rule: 'stage-not-upstream', path: text.path, message };
  }
}
