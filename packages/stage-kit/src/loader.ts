export * from '@org/core/basics';
export { type DataPath, type Document, parseDocument, readDocument } from './loading/documents/read-document.ts';
export { filesRead, readText } from './loading/documents/read-text.ts';
export { FileError, type Position } from './loading/file-error.ts';
export { type ConfigPlaces, gatherConfig } from './loading/gather-config.ts';
export { type LoadOptions, loadedFiles, loadModule } from './loading/modules/load-module.ts';
export { loadPlugin, pluginIn } from './loading/modules/load-plugin.ts';
export { isModuleName } from './loading/modules/module-names.ts';
export { transformCacheFolder } from './loading/modules/transform-cache.ts';
