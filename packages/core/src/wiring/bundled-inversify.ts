/** The inversify that wires plugins, for stage files whose project has none of its own. */
export function loadInversify(): Promise<object> {
  return import('inversify');
}
