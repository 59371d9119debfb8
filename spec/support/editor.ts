import { join } from 'node:path';
import { expect } from 'chai';

const PROGRAM = `
import { Publisher, type ExactListener, type Listener } from 'earshot';
import { outcome } from 'earshot/listeners';

export interface Events {
  orderCancelled(id: number): void; // event
  'order.refunded'(id: number): void;
}
class CancelOrder extends Publisher<Events> {
  call() { this.broadcast('orderCancelled', 7); } // broadcast
}
export class Mailer implements Listener<Events> {
  orderCancelled(_id: number) {} // Listener
  orderRefunded() {}
}
export class Audit implements ExactListener<Events, Audit> {
  orderCancelled() {} // ExactListener
}
export class Stranger {
  orderCancelled() {} // stranger
}
export const typed: Listener<Events> = { orderCancelled() {} }; // typed literal
new CancelOrder().subscribe({ orderCancelled() {}, orderRefunded() {} }); // subscribed literal
CancelOrder.subscribe({ orderCancelled() {}, orderRefunded() {} }); // class literal
new Mailer().orderCancelled(7); // call
outcome(new CancelOrder(), () => {}, { orderCancelled() {}, otherwise() {} }); // outcome
`;

const LINKED = [
  'event',
  'Listener',
  'ExactListener',
  'typed literal',
  'subscribed literal',
  'class literal',
  'call',
];

const MATCHERS = `
import { Bus } from 'earshot';
import { assertBroadcast } from 'earshot/testing';

declare module 'earshot' {
  interface GlobalEvents { signedUp(): void }
}
assertBroadcast(() => {}, '');
assertBroadcast(() => {}, { from: new Bus<{ sold(): void }>(), event: '' });
`;

/** A language service for one file in the folder, whose text can be changed. */
function open(ts, registry, folder, text) {
  const document = { name: join(folder, 'edited.ts'), text };
  const options = {
    strict: true,
    types: [],
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node20,
  };
  const read = (name) => (name === document.name ? document.text : ts.sys.readFile(name));
  const service = ts.createLanguageService(
    {
      ...ts.sys,
      useCaseSensitiveFileNames: () => true,
      getCompilationSettings: () => options,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      getScriptFileNames: () => [document.name],
      getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(read(name) ?? ''),
      getScriptVersion: (name) => (name === document.name ? document.text : ''),
    },
    registry,
  );
  return { document, service };
}

/** The comment at the end of the line that has the position. */
const labelAt = (text, position) => /\/\/ (.*)/.exec(text.slice(position).split('\n')[0])[1];

/** The specs for one compiler's language service, in a folder that can import earshot. */
export function specifyEditor(ts, folder) {
  // Through it the services parse the libraries only once.
  const registry = ts.createDocumentRegistry(true);

  describe('an event', () => {
    let document, service;
    const positionOn = (label) =>
      PROGRAM.lastIndexOf('orderCancelled', PROGRAM.indexOf(`// ${label}\n`));
    const renamedFrom = (label) =>
      service.findRenameLocations(document.name, positionOn(label), false, false, {});
    const labelsOf = (locations) =>
      locations.map(({ textSpan }) => labelAt(PROGRAM, textSpan.start));
    const errors = () => service.getSemanticDiagnostics(document.name);

    before(() => ({ document, service } = open(ts, registry, folder(), PROGRAM)));
    beforeEach(() => (document.text = PROGRAM));

    it('is renamed together with its methods', () => {
      expect(labelsOf(renamedFrom('event'))).to.include.members(LINKED);
    });

    it("is renamed from a listener's method too", () => {
      expect(labelsOf(renamedFrom('Listener'))).to.include.members(['event', 'Listener']);
    });

    it("is renamed without an unrelated class's method", () => {
      expect(labelsOf(renamedFrom('event'))).not.to.include('stranger');
    });

    it('has its methods among its references', () => {
      const references = service.getReferencesAtPosition(document.name, positionOn('event'));
      expect(labelsOf(references)).to.include.members(LINKED);
    });

    it('leaves a compile error wherever a rename did not follow it', () => {
      expect(errors()).to.eql([]);
      const starts = new Set(renamedFrom('event').map(({ textSpan }) => textSpan.start));
      const rename = (name, start) => (starts.has(start) ? 'orderWithdrawn' : name);
      document.text = PROGRAM.replaceAll('orderCancelled', rename);

      const left = [...document.text.matchAll(/orderCancelled/g)].map(({ index }) =>
        labelAt(document.text, index),
      );
      const refused = errors().map(({ start }) => labelAt(document.text, start));
      expect([...refused, 'stranger']).to.have.members(left);
    });
  });

  describe("a matcher's event", () => {
    function completionsAt(position) {
      const { document, service } = open(ts, registry, folder(), MATCHERS);
      return service
        .getCompletionsAtPosition(document.name, position + 1, {})
        .entries.map(({ name }) => name);
    }

    it('is completed from GlobalEvents', () => {
      expect(completionsAt(MATCHERS.indexOf("''"))).to.eql(['signedUp']);
    });

    it('is completed from the events of its publisher', () => {
      expect(completionsAt(MATCHERS.lastIndexOf("''"))).to.eql(['sold']);
    });
  });
}
