import { defineService, inject, injectable, z } from '@org/stage-kit';

const instant = z.iso.datetime({
  offset: true,
  error: 'Expected a time with its offset, such as 2026-12-24T00:00:00Z',
});

export const FreezeWindow = z
  .strictObject({
    name: z.string().min(1).describe('What people call this freeze.'),
    from: instant.describe('Its first moment.'),
    until: instant.describe('The first moment after it.'),
    applications: z.array(z.string()).min(1).optional().describe('The applications that it covers. All if unset.'),
    overridable: z.boolean().default(false).describe('Whether a pipeline may go on by giving a reason.'),
  })
  .refine(({ from, until }) => !(Date.parse(from) >= Date.parse(until)), '"until" must come after "from"');

export type FreezeWindow = z.output<typeof FreezeWindow>;

export const FreezeWindows = defineService<readonly FreezeWindow[]>('freeze.windows');

@injectable()
export class FreezeCalendar {
  constructor(@inject(FreezeWindows) private readonly windows: readonly FreezeWindow[]) {}

  /** The freezes that cover an application at a time, in milliseconds since 1970. */
  freezesAt(time: number, application: string): FreezeWindow[] {
    // Spinnaker's application names ignore case.
    const isIt = (name: string): boolean => name.toLowerCase() === application.toLowerCase();
    return this.windows
      .filter(({ from, until }) => Date.parse(from) <= time && time < Date.parse(until))
      .filter(({ applications }) => applications?.some(isIt) ?? true);
  }
}
