import { expect, it } from 'vitest';
import { createProject } from '../../../test-support/project.ts';

it("has a zod that mixes with the project's own, and speaks its other languages", async () => {
  const script = `
    import { secret, z } from '@org/stage-kit';
    import { z as own } from 'zod';
    const mixed = z.object({ token: secret(own.string()) });
    const problem = () => mixed.safeParse({ token: 1 }).error;
    console.log(problem().issues[0].message, problem() instanceof own.ZodError);
    console.log(own.toJSONSchema(mixed).properties.token.writeOnly);
    z.config(z.locales.de());
    console.log(problem().issues[0].message);`;
  const project = createProject({ 'mixed.mjs': script }, { installed: true });
  const { stdout, stderr } = await project.run(process.execPath, ['mixed.mjs']);
  expect(stdout, stderr).toMatch(/^Invalid input: expected string, received number true\ntrue\nUngültige Eingabe/);
});
