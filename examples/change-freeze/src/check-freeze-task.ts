import {
  inject,
  injectable,
  type Precondition,
  type Task,
  type TaskCall,
  TaskResult,
  type Values,
} from '@org/stage-kit';
import { FreezeCalendar, type FreezeWindow } from './freeze-calendar.ts';
import type { Input, Outputs } from './schemas.ts';

@injectable()
export class CheckFreezeTask implements Task<Input, Values, Outputs> {
  readonly name = 'checkFreeze';
  readonly preconditions: Precondition<Input>[] = [
    { description: 'no change freeze is in force', check: (call) => this.obstacle(call) ?? true },
  ];

  constructor(@inject(FreezeCalendar) private readonly calendar: FreezeCalendar) {}

  execute(call: TaskCall<Input>): TaskResult<Values, Outputs> {
    const overriddenFreezes = this.freezes(call).map(({ name }) => name);
    for (const name of overriddenFreezes) {
      call.log.warn(`The freeze "${name}" was overridden: ${call.input.overrideReason}`, { user: call.user?.user });
    }
    return TaskResult.succeeded({ outputs: { overriddenFreezes } });
  }

  private freezes({ clock, execution }: TaskCall<Input>): FreezeWindow[] {
    return this.calendar.freezesAt(clock.now(), execution.application);
  }

  private obstacle(call: TaskCall<Input>): string | undefined {
    const freezes = this.freezes(call);
    const firm = freezes.find(({ overridable }) => !overridable);
    if (firm) return `"${firm.name}" lasts until ${firm.until}.`;
    const [open] = freezes;
    if (open && !call.input.overrideReason)
      return `"${open.name}" lasts until ${open.until}. To go on, give an overrideReason.`;
    return undefined;
  }
}
