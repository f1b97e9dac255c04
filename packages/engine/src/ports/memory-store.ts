import type { ExecutionRecord, Store } from './store.ts';

/** A store that hands out its live records, so that a commit has nothing left to write. */
export function createMemoryStore(records: Iterable<ExecutionRecord> = []): Store {
  const byId = new Map(Array.from(records, (record) => [record.execution.id, record]));
  return {
    load: (executionId) => byId.get(executionId),
    commit({ record }) {
      const stored = byId.get(record.execution.id);
      if (stored === undefined) byId.set(record.execution.id, record);
      return stored === undefined || stored === record;
    },
  };
}
