import { definePlugin, z } from '@org/stage-kit';
import { ChangeFreezeStage } from './change-freeze-stage.ts';
import { FreezeCalendar, FreezeWindow, FreezeWindows } from './freeze-calendar.ts';
import { IsFrozen } from './is-frozen.ts';

export default definePlugin({
  id: 'freeze',
  description: 'Keeps changes out of production during agreed freezes.',

  config: z.object({
    windows: z.array(FreezeWindow).describe('The freezes. Write [] for none.'),
  }),
  // With a default of no windows, a config file that went missing would let every change through.
  enabledBy: 'windows',

  services(bind, { windows }) {
    bind(FreezeWindows).toConstantValue(windows);
    bind(FreezeCalendar).toSelf();
  },
  stages: [ChangeFreezeStage],
  functions: { isFrozen: IsFrozen },
});
