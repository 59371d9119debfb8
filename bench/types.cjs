// What a large project costs the compiler, written once for earshot and once for node:events.
const { join } = require('node:path');
const ts = require('typescript');

const PUBLISHERS = 200;
const EVENTS = 10;
const LISTENERS = 3;

const lines = (count, write) => Array.from({ length: count }, (_, i) => write(i)).join('\n');
const eventName = (publisher, event) => `thing${publisher}Step${event}Done`;

/** A listener's methods. Each listener answers every third event. */
const methods = (p, listener) =>
  lines(EVENTS, (e) =>
    e % LISTENERS === listener ? `${eventName(p, e)}(id: number, note: string): void {}` : '',
  );

const STYLES = {
  earshot: (p) => `
    import { Publisher, type Listener } from 'earshot';
    interface Events { ${lines(EVENTS, (e) => `${eventName(p, e)}(id: number, note: string): void;`)} }
    class UseCase extends Publisher<Events> {
      call(id: number): void { ${lines(EVENTS, (e) => `this.broadcast('${eventName(p, e)}', id, '');`)} }
    }
    ${lines(LISTENERS, (l) => `class L${l} implements Listener<Events> { ${methods(p, l)} }`)}
    new UseCase()
      ${lines(LISTENERS, (l) => `.subscribe(new L${l}())`)}
      ${lines(2, (e) => `.on('${eventName(p, e)}', (id) => id + 1)`)}
      .call(1);`,

  'earshot, snake_case': (p) =>
    STYLES.earshot(p).replace(/thing(\d+)Step(\d+)Done/g, 'thing$1_step$2_done'),

  'node:events': (p) => `
    import { EventEmitter } from 'node:events';
    interface Events { ${lines(EVENTS, (e) => `${eventName(p, e)}: [id: number, note: string];`)} }
    class UseCase extends EventEmitter<Events> {
      call(id: number): void { ${lines(EVENTS, (e) => `this.emit('${eventName(p, e)}', id, '');`)} }
    }
    ${lines(LISTENERS, (l) => `class L${l} { ${methods(p, l)} } const l${l} = new L${l}();`)}
    new UseCase()
      ${lines(EVENTS, (e) => `.on('${eventName(p, e)}', l${e % LISTENERS}.${eventName(p, e)})`)}
      ${lines(2, (e) => `.on('${eventName(p, e)}', (id) => id + 1)`)}
      .call(1);`,
};

/** Type-checks the project, as if it lay in a folder that can import earshot. */
function check(style, folder = join(__dirname, '..')) {
  const names = Array.from({ length: PUBLISHERS }, (_, p) => join(folder, `use-case-${p}.ts`));
  const files = new Map(names.map((name, p) => [name, STYLES[style](p)]));
  const options = {
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    types: ['node'],
    lib: ['lib.es2022.d.ts'],
    module: ts.ModuleKind.Node20,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(name) ?? ts.sys.readFile(name);
  const program = ts.createProgram(names, options, host);

  const start = performance.now();
  const errors = ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
  if (errors) throw new Error(errors);
  const ms = Math.round(performance.now() - start);
  return { instantiations: program.getInstantiationCount(), types: program.getTypeCount(), ms };
}

module.exports = function types() {
  console.log(`Type-checking ${PUBLISHERS} publishers, on TypeScript ${ts.version}`);
  console.table(Object.fromEntries(Object.keys(STYLES).map((style) => [style, check(style)])));
};
module.exports.check = check;
