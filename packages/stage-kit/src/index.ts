export * from '@org/core';
export { z } from 'zod';
