export type { Control, FormField, StageForm } from './stage-form.ts';
