import { specifyTypes } from '../support/types';

// The integration specs repeat this on the packed package, with each supported compiler.
describe('The types', () => specifyTypes(require.resolve('typescript/bin/tsc'), () => __dirname));
