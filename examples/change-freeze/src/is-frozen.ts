import { type ExpressionFunction, inject, injectable } from '@org/stage-kit';
import { FreezeCalendar } from './freeze-calendar.ts';

/** `#freeze_isFrozen('shop')` */
@injectable()
export class IsFrozen implements ExpressionFunction {
  readonly description = 'Whether a change freeze covers the application now.';
  readonly parameters = ['application'];

  constructor(@inject(FreezeCalendar) private readonly calendar: FreezeCalendar) {}

  evaluate([application]: readonly unknown[], { now }: { now: number }): boolean {
    if (typeof application !== 'string') throw new Error('#freeze_isFrozen needs the name of an application.');
    return this.calendar.freezesAt(now, application).length > 0;
  }
}
