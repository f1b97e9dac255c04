/** Runs a piece of work once all earlier work with the same key has settled. */
export type InTurn = <Result>(key: string, work: () => Promise<Result>) => Promise<Result>;

export function createTurns(): InTurn {
  const last = new Map<string, Promise<unknown>>();
  return (key, work) => {
    const result = last.get(key)?.then(work) ?? work();
    const leave = (): void => {
      if (last.get(key) === settled) last.delete(key);
    };
    const settled = result.then(leave, leave);
    last.set(key, settled);
    return result;
  };
}
