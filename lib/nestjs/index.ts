export { EarshotModule } from './earshot-module';
export { ListensTo } from './listens-to';
export type { EarshotModuleAsyncOptions, EarshotModuleOptions } from './options';
export { Queued } from './queued';
export { withEarshot } from './with-earshot';
