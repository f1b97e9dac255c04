export { ChapClient } from './chap-client.ts';
export { default } from './plugin.ts';
export { chapStage } from './chap-stage.ts';
export type { Run } from './run.ts';
