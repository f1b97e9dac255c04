import { z } from '@org/stage-kit';

export const Input = z.object({
  overrideReason: z
    .string()
    .trim()
    // Orca leaves an expression that failed as text, which must not pass for a reason.
    .refine((reason) => !reason.includes('${'), 'Expected a reason, not an expression that failed')
    .optional()
    .describe('Why this change cannot wait. It opens only a freeze that is overridable.'),
});

export type Input = z.output<typeof Input>;

export const Outputs = z.object({
  overriddenFreezes: z.array(z.string()).describe('The names of the freezes that the reason opened.'),
});

export type Outputs = z.output<typeof Outputs>;
