export type { ListenerCall } from '../core/broadcasters/interceptors';
export { diagram } from './diagram';
export { explain, type Explanation } from './explain';
export { instrument, type Instrument, type Undo } from './instrument';
