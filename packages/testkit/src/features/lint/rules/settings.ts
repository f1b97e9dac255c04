import type { Analysis } from '../analysis.ts';
import type { Flaw } from '../finding.ts';
import { nameOf } from '../subject.ts';

/** An expression that stands alone keeps its type, and may well give a number. */
const LONE_EXPRESSION = /^\$\{.*\}$/s;

export function* checkSettings({ stages }: Analysis): Iterable<Flaw> {
  for (const [index, stage] of stages.entries()) {
    const { type, stageTimeoutMs: timeout } = stage;
    if (typeof type !== 'string' || type === '') {
      yield { rule: 'missing-type', path: ['stages', index], message: `Stage ${nameOf(stage)} has no type.` };
    }
    if (typeof timeout === 'string' && timeout !== '' && !LONE_EXPRESSION.test(timeout)) {
      const advice = /^\d+$/.test(timeout) ? `Write ${timeout} without quotes.` : 'Write milliseconds, as a number.';
      const message = `The stageTimeoutMs of ${nameOf(stage)} is the text "${timeout}", which Orca ignores. ${advice}`;
      yield { rule: 'timeout-as-text', path: ['stages', index, 'stageTimeoutMs'], message };
    }
  }
}
