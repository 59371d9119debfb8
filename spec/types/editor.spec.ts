import { join } from 'node:path';
import ts from 'typescript';
import { specifyEditor } from '../support/editor';

// The integration specs repeat this on the packed package, with the oldest supported compiler.
describe('In an editor', () => specifyEditor(ts, () => join(__dirname, '../..')));
