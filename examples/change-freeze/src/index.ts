export { ChangeFreezeStage } from './change-freeze-stage.ts';
export { FreezeCalendar, type FreezeWindow } from './freeze-calendar.ts';
export { default } from './plugin.ts';
