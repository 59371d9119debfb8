export { EarshotModule } from './module';
export { ListensTo } from './decorators';
export type { EarshotModuleAsyncOptions, EarshotModuleOptions } from './options';
export { Queued } from './decorators';
export { withEarshot } from './transactional';
