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

/** Each `|` stands just before a name to hover, in a call whose signature help is read too. */
const CALLS = `
import { Bus, deferred, drain, globalListeners, muted, Publisher, withListeners } from 'earshot';
import { BackgroundBroadcaster, LoggerBroadcaster } from 'earshot';
import { diagram, explain, instrument } from 'earshot/diagnostics';
import { all, around, bubble, collect, filter, first, firstAsync } from 'earshot/hooks';
import { compose, lax, listen, outcome, stream, waitFor } from 'earshot/listeners';
import { assertBroadcast, fakeAsync, record, stubPublisher } from 'earshot/testing';
import { UseCase } from 'earshot/use-case';

interface OrderEvents { orderCancelled(id: number): void }
class CancelOrder extends Publisher<OrderEvents> {
  call() { this.|broadcast('orderCancelled', 7); }
}
class Mailer { orderCancelled(id: number) {} helper() {} }
const [order, bus, mailer] = [new CancelOrder(), new Bus<OrderEvents>(), new Mailer()];

order.|subscribe(mailer);
order.|subscribe(mailer, { on: 'orderCancelled', with: 'helper', onError: (error) => error });
order.|on('orderCancelled', (id) => {});
order.|on('orderCancelled', (id) => {}, { async: true });
order.|once('orderCancelled', (id) => {});
order.|off('orderCancelled');
order.|unsubscribe(mailer);
order.|listeners('orderCancelled');
bus.|on('orderCancelled', (id) => {});
bus.|publish('orderCancelled', 7);
CancelOrder.|subscribe(mailer);
CancelOrder.|on('orderCancelled', (id) => {});
globalListeners.|subscribe(mailer, { id: 'mailer' });
globalListeners.|on('orderCancelled', (id) => {});
|withListeners(mailer, () => 7);
|deferred(() => 7);
|deferred(() => 7, { releaseIf: (value) => value > 0 });
|muted(() => 7);
|drain();
|listen(order, mailer);
new |BackgroundBroadcaster({ concurrency: 10 });
new |LoggerBroadcaster(console);

|outcome(order, () => order.call(), { orderCancelled: () => 204, otherwise: () => 'none' });
|waitFor(order, 'orderCancelled');
|stream(order, 'orderCancelled');
|compose(mailer, mailer);
|lax(mailer);

interface Hooks {
  check(cents: number): string;
  save(next: () => string, id: number): string;
}
const app = new Bus<Hooks>();
|collect(app, 'check', 500);
|first(app, 'check', 500);
|firstAsync(app, 'check', 500);
|all(app, 'check', 500);
|filter(app, 'check', 500);
|bubble(app, 'check', 500);
|around(app, 'save', [7], (id) => 'saved');

|assertBroadcast(() => order.call(), 'orderCancelled', 7);
|record(() => order.call());
|fakeAsync(() => order.call());
|stubPublisher(CancelOrder, 'call', 'orderCancelled', 7);

|explain(order, 'orderCancelled');
|diagram(() => order.call());
|instrument((call, next) => next());

class ResetPassword extends UseCase {
  strategy() { return this.|failure({ reason: 'expired' }); }
}
`;

/** The types that those hovers may name: the program's, the language's and the manual's. */
const KNOWN_TYPES = [
  ...['OrderEvents', 'CancelOrder', 'Mailer', 'Omit', 'Promise', 'PropertyKey', 'Disposable', 'E'],
  ...['Publisher', 'Bus', 'Listener', 'GlobalListeners', 'Target'],
  ...['SubscribeOptions', 'HandlerOptions', 'DeferredOptions'],
  ...['Hooks', 'AbortSignal', 'AsyncIterableIterator', 'AllResult', 'Composed', 'Lax'],
  ...['BackgroundBroadcaster', 'LoggerBroadcaster', 'Broadcaster', 'Delivery'],
  ...['Recording', 'RecordedBroadcast', 'MethodStub', 'Explanation', 'Instrument', 'Undo'],
  ...['UseCase', 'Outcome'],
  // No entry exports these, but their names say what they are.
  ...['WaitForOptions', 'NameOrExpectedBroadcast', 'OutcomeDetails'],
];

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

  describe('a call', () => {
    const text = CALLS.replaceAll('|', '');
    const positions = [...CALLS.matchAll(/\|/g)].map(({ index }, earlier) => index - earlier);
    const show = ts.displayPartsToString;
    let document, service;
    before(() => ({ document, service } = open(ts, registry, folder(), text)));
    beforeEach(() => (document.text = text));

    for (const position of positions) {
      const line = text.split('\n')[text.slice(0, position).split('\n').length - 1].trim();

      it(`${line} has a hover with only known types`, () => {
        const { displayParts } = service.getQuickInfoAtPosition(document.name, position);
        const typeNames = show(displayParts).match(/\b[A-Z]\w*/g) ?? [];
        expect(KNOWN_TYPES).to.include.members(typeNames);
      });

      it(`${line} has a hover with a doc comment`, () => {
        const { documentation } = service.getQuickInfoAtPosition(document.name, position);
        expect(show(documentation)).not.to.equal('');
      });
    }

    const FIRST_PARAMETERS = {
      'order.subscribe': ['listener', 'options'],
      'order.on': ['events', 'handler'],
      'bus.on': ['events', 'handler'],
      'bus.off': ['event'],
      deferred: ['fn', 'options'],
    };
    for (const [callee, expected] of Object.entries(FIRST_PARAMETERS)) {
      it(`of ${callee} is first offered the signature that people use`, () => {
        document.text = `${text}${callee}()`;
        const help = service.getSignatureHelpItems(document.name, document.text.length - 1, {});
        const names = help.items[0].parameters.map(({ name }) => name);
        expect([names, help.selectedItemIndex]).to.eql([expected, 0]);
      });
    }

    function completionsAfter(start) {
      const position = text.indexOf(start) + start.length;
      const preferences = { includeCompletionsWithInsertText: true };
      const { entries } = service.getCompletionsAtPosition(document.name, position, preferences);
      return entries.map(({ name }) => name);
    }

    const MEMBERS = ['subscribe', 'unsubscribe', 'on', 'once', 'off', 'listeners'];
    const BROADCASTS = ['broadcast', 'broadcastAsync'];

    it('on this is offered only members that exist', () => {
      expect(completionsAfter('this.')).to.have.members([...MEMBERS, ...BROADCASTS, 'call']);
    });

    it('on a bus is offered only members that exist', () => {
      const ofBus = ['publish', 'dispatch', 'dispatchAsync', 'clear'];
      expect(completionsAfter('\nbus.')).to.have.members([...MEMBERS, ...BROADCASTS, ...ofBus]);
    });

    it("of subscribe is offered a literal's methods", () => {
      document.text = `${text}order.subscribe({})`;
      const { entries } = service.getCompletionsAtPosition(document.name, document.text.length - 2);
      expect(entries.map(({ name }) => name)).to.eql(['orderCancelled']);
    });

    it('of on is offered the options', () => {
      document.text = `${text}order.on('orderCancelled', () => {}, {})`;
      const { entries } = service.getCompletionsAtPosition(document.name, document.text.length - 2);
      expect(entries.map(({ name }) => name)).to.include.members(['async', 'once', 'onError']);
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
