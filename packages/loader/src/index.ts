/**
 * Loads stage files, config and documents for the two commands.
 * @internal
 * @packageDocumentation
 */
export { type DataPath, type Document, parseDocument, readDocument } from './documents/read-document.ts';
export { DINGHY_TEMPLATE, isDinghyfileName, UnrenderedError } from './documents/foreign-text.ts';
export { MAX_FILE_SIZE } from './documents/outline.ts';
export { filesRead, readText } from './documents/read-text.ts';
export { FileError, type Position } from './file-error.ts';
export { type ConfigPlaces, gatherConfig } from './gather-config.ts';
export { loadedFiles, loadModule, type LoadOptions, loadPlugin, type ModuleImports } from './modules/load-module.ts';
export { pluginIn, transformCacheFolder } from './modules/load-module.ts';
export { isModuleName } from './modules/module-names.ts';
export { addTlsFlags, type TlsFlags, tlsFromFlags, tlsPasswords } from './tls-flags.ts';
