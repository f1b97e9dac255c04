const ORCA_TYPES = new Set(
  `bake bakeManifest canary checkPreconditions concourse deleteManifest deploy deployManifest evaluateVariables findImage
  gremlin jenkins kayentaCanary manualJudgment noop patchManifest pipeline runJob savePipeline scaleManifest script travis
  wait waitUntil webhook wercker`.split(/\s+/),
);

/** Whether Orca has a stage of this type, which it would run in place of a webhook's. Only the common ones are known. */
export const isOrcaType = (type: string): boolean => ORCA_TYPES.has(type);
