import { z } from '@org/stage-kit';
import { durationSchema, valuesSchema } from '../../documents/validation.ts';

export const stubSchema = z
  .strictObject({
    status: z
      .enum(['SUCCEEDED', 'TERMINAL', 'FAILED_CONTINUE', 'STOPPED', 'CANCELED', 'SKIPPED'])
      .describe('SUCCEEDED by default.'),
    duration: durationSchema.describe('The virtual time that the stage takes.'),
    context: valuesSchema.describe("Merged into the stage's context when it ends."),
    outputs: valuesSchema.describe('What the stage offers to later stages.'),
    error: z.string().describe('Why the stage fails. It makes TERMINAL the default status.'),
    properties: z
      .union([z.string(), valuesSchema])
      .describe("What the job's property file holds: its values, or its text."),
    propertyFile: z
      .string()
      .describe("The path of a .properties, YAML or JSON file to use as the job's property file."),
  })
  .partial()
  .refine((stub) => stub.properties === undefined || stub.propertyFile === undefined, {
    path: ['propertyFile'],
    error: 'Give "properties" or "propertyFile", not both',
  });

export const judgmentSchema = z
  .strictObject({
    decision: z.enum(['continue', 'stop', 'none']).describe('continue by default. With none, nobody answers.'),
    input: z.string().describe("One of the stage's options."),
    after: durationSchema.describe('How long the answer takes.'),
    user: z.string().describe('Who answers.'),
  })
  .partial();
