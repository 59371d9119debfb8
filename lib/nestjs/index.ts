export { ListensTo, Queued } from './decorators';
export { EarshotModule } from './module';
export type { EarshotModuleAsyncOptions, EarshotModuleOptions } from './options';
export { withEarshot } from './transactional';
export { EarshotWorkers } from './workers';
