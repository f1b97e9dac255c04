export { checkStandIns } from './check-stand-ins.ts';
export { createStandIns } from './create-stand-ins.ts';
export { judgmentOptions } from './judgments.ts';
export { withProperties } from './property-files.ts';
