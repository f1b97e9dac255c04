import type { StageForm } from '../stage-form.ts';
import { Progress } from './progress.tsx';
import { core, React, type StageConfigProps } from './shared-libraries.ts';
import { StageConfig } from './stage-config.tsx';
import { entriesOf, escapeMarkup, initialValues, isValues, problemWith, type Values } from './values.ts';

/** The release puts this in front of the bundle. */
declare const STAGE_FORMS: readonly StageForm[];

/** A stage type as Deck's registry takes it. */
function stageType({ type, label, description, fields }: StageForm): Values {
  const artifactsIn = (stage: Values): Values[] =>
    entriesOf(fields, stage).flatMap(({ control, value }) =>
      control.kind === 'artifact' && isValues(value) ? [value] : [],
    );

  return {
    key: type,
    label,
    description: escapeMarkup(description),
    defaults: initialValues(fields),
    component: (props: StageConfigProps) => <StageConfig {...props} fields={fields} />,
    validateFn: (stage: Values) =>
      entriesOf(fields, stage).flatMap(({ label, control, value, required }) => {
        const problem = problemWith(control, value, required);
        return problem === undefined ? [] : [escapeMarkup(`${label} ${problem}.`)];
      }),
    executionDetailsSections: [Progress, core.ExecutionDetailsTasks, core.ExecutionArtifactTab],
    artifactExtractor: (context: Values) => artifactsIn(context).flatMap(({ id }) => id ?? []),
    // Deck calls this when an expected artifact is deleted from the pipeline.
    artifactRemover(stage: Values, id: string) {
      for (const choice of artifactsIn(stage)) if (choice.id === id) delete choice.id;
    },
    supportsCustomTimeout: true,
    producesArtifacts: true,
    restartable: true,
  };
}

/** The Orca plugin adds this stage while a host is away. `synthetic` keeps it out of the menu. */
const WAIT_FOR_HOST = {
  key: 'stageKit',
  label: 'Wait for stage host',
  description: '',
  synthetic: true,
  executionDetailsSections: [Progress, core.ExecutionDetailsTasks],
};

/** What Deck imports from a plugin. */
export const plugin = { stages: [...STAGE_FORMS.map(stageType), WAIT_FOR_HOST] };
