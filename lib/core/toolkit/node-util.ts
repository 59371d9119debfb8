/** Node's `util`, where there is one. Asked for at run time, so bundlers see no import. */
export const util = globalThis.process?.getBuiltinModule?.('node:util');
