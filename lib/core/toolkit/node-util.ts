/** Node's `util`, where there is one. It is asked for at run time, so that bundlers see no import. */
export const util = globalThis.process?.getBuiltinModule?.('node:util');
