import { formatDuration, type Stage } from '@org/stage-kit';
import { formText, publicFields } from './form-fields.ts';
import { isOrcaType } from './orca/orca-types.ts';
import type { StageTimeout } from './orca/stage-timeout.ts';

/** What Spring fills in before Orca sees it: a placeholder with a default, or one that names a variable. */
const SPRING_PLACEHOLDER = /\$\{([^{}:]*:[^{}]*|[A-Z][A-Z\d_]*)\}/;

/** What will not work in Spinnaker as the stage's author may expect. */
export function formWarnings({ type, label, description, input }: Stage): string[] {
  const fields = publicFields(input);
  const texts = [
    label,
    description,
    ...fields.flatMap((each) => [each.title, each.description, formText(each.default)]),
  ];
  const placeholders = texts.flatMap((text) => SPRING_PLACEHOLDER.exec(text ?? '')?.[0] ?? []);
  return [
    ...(isOrcaType(type) ? ['Orca has a stage of this type, and would run its own. Rename yours.'] : []),
    ...fields
      .filter((field) => field.secret)
      .map(
        ({ name }) => `"${name}" is secret, but Spinnaker stores and shows parameters. Move it to the plugin's config.`,
      ),
    ...placeholders.map((text) => `Spring may replace ${text} in a label, description or default when Orca starts.`),
  ].map((warning) => `Stage "${type}": ${warning}`);
}

export function timeoutWarnings({ type }: Stage, { millis, unknown }: StageTimeout): string[] {
  if (unknown.length === 0) return [];
  const guess = `so its stageTimeoutMs of ${formatDuration(millis)} is a guess. Set it with --stage-timeout.`;
  return [`Stage "${type}": ${unknown.join(', and ')}, ${guess}`];
}
