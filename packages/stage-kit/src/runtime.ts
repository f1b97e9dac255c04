export * from '@org/core/runtime';
