export { errorAt, type Item } from './item.ts';
export { isScenarioFileName, type ItemKind, KIND_NAMES } from './kinds.ts';
export {
  type Contents,
  itemsIn,
  type KnownItem,
  readContents,
  readItems,
  readMap,
  UnknownContentsError,
} from './read-contents.ts';
export { loadUserModule, loadUserPlugin } from './user-modules.ts';
export { templateFor } from './template-for.ts';
