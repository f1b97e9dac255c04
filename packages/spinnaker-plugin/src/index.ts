export { buildRelease, PLUGIN_ID, readReleaseParts, type Release, type ReleaseParts } from './release.ts';
export type { Control, FormField, StageForm } from './stage-form.ts';
