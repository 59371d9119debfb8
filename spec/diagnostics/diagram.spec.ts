import { expect } from 'chai';
import { Bus, deferred, drain, LoggerBroadcaster, muted } from '../../lib';
import { interceptors } from '../../lib/core/broadcasters/interceptors';
import { diagram } from '../../lib/diagnostics';
import { outcome } from '../../lib/listeners';
import { boom, fail, failLater, tick, unhandledRejections } from '../support/helpers';

describe('diagram', () => {
  class Shop extends Bus {}
  class Till extends Bus {}
  class Mailer {
    a() {}
  }
  const linesOf = (source) =>
    source
      .split('\n')
      .slice(1)
      .map((line) => line.trim());
  const rowsOf = (source) => linesOf(source).filter((line) => line.includes(':'));
  let shop;
  beforeEach(() => (shop = new Shop()));

  it('nests broadcasts as they happened', () => {
    const till = new Till().on('b', function ring() {});
    shop.subscribe({ a: () => void till.broadcast('b') }).subscribe(new Mailer());
    expect(linesOf(diagram(() => shop.broadcast('a')))).to.eql([
      'participant p0 as Shop',
      'participant p1 as listener',
      'participant p2 as Till',
      'participant p3 as ring',
      'participant p4 as Mailer',
      'p0->>p1: a',
      'activate p1',
      'p2->>p3: b',
      'deactivate p1',
      'p0->>p4: a',
    ]);
  });

  it('keeps an async listener active until it ends', async () => {
    shop.on('a', () => tick().then(() => shop.broadcast('b')));
    const lines = linesOf(await diagram(() => shop.broadcastAsync('a')));
    expect(lines.slice(-3)).to.eql(['activate p1', 'Note over p0: b (unheard)', 'deactivate p1']);
  });

  it('marks a hand-off, and its call if the block waits for that', async () => {
    shop.subscribe(new Mailer(), { async: true });
    const source = await diagram(() => (shop.broadcast('a'), drain()));
    expect(rowsOf(source)).to.eql(['p0--)p1: a (handed off)', 'Note over p1: a (runs now)']);
  });

  it("takes a broadcaster's call at once for no hand-off", () => {
    shop.subscribe(new Mailer(), { broadcaster: new LoggerBroadcaster({ info() {} }) });
    expect(rowsOf(diagram(() => shop.broadcast('a')))).to.eql(['p0->>p1: a']);
  });

  it('marks a failure', () => {
    shop.on('a', fail, { onError() {} });
    expect(rowsOf(diagram(() => shop.broadcast('a')))).to.eql([
      'p0->>p1: a',
      'p1--xp0: a (failed)',
    ]);
  });

  it('marks a refusal', () => {
    shop.on('a', () => {}, { broadcaster: { broadcast: fail }, onError() {} });
    expect(rowsOf(diagram(() => shop.broadcast('a'))).at(-1)).to.equal('p1--xp0: a (refused)');
  });

  it('marks a muted broadcast apart from an unheard one', () => {
    shop.subscribe(new Mailer());
    const source = diagram(() => (muted(() => shop.broadcast('a')), shop.broadcast('b')));
    expect(rowsOf(source)).to.eql([
      'Note over p0: a (held or dropped)',
      'Note over p0: b (unheard)',
    ]);
  });

  it('marks what outcome takes', () => {
    const source = diagram(() => outcome(shop, () => shop.broadcast('a'), { a() {} }));
    expect(rowsOf(source)).to.eql(['Note over p0: a (heard without a call)']);
  });

  it('shows a held broadcast at its release', () => {
    shop.subscribe(new Mailer());
    const source = diagram(() => deferred(() => shop.broadcast('a').broadcast('b')));
    expect(rowsOf(source)).to.eql(['Note over p0: b (unheard)', 'p0->>p1: a']);
  });

  it('shows a batch as one call, and none of its broadcasts as unheard', () => {
    shop.subscribe(new Mailer(), { batch: true });
    const source = diagram(() => deferred(() => shop.broadcast('a').broadcast('a')));
    expect(rowsOf(source)).to.eql(['Note over p0: a (heard without a call)', 'p0->>p1: a']);
  });

  it('gives instances of a class one column, and each plain object its own', () => {
    const run = () =>
      new Shop()
        .subscribe(new Mailer())
        .subscribe({ a() {} })
        .broadcast('a');
    const heads = linesOf(diagram(() => [run(), run()])).filter((line) => line.startsWith('part'));
    expect(heads.map((line) => line.split(' as ')[1])).to.eql([
      'Shop',
      'Mailer',
      'listener',
      'listener 2',
    ]);
  });

  it('leaves out what others broadcast meanwhile', async () => {
    shop.subscribe(new Mailer());
    const drawn = diagram(() => tick().then(() => shop.broadcast('mine')));
    shop.broadcast('a');
    expect(rowsOf(await drawn)).to.eql(['Note over p0: mine (unheard)']);
  });

  it('cuts a long run short, and says so', () => {
    shop.subscribe(new Mailer());
    const rows = rowsOf(
      diagram(() => {
        for (let i = 0; i < 100_000; i++) shop.broadcast('a');
      }),
    );
    expect([rows.length, rows.at(-1)]).to.eql([
      201,
      'Note over p0: Cut short. The run had 100000 broadcasts.',
    ]);
  });

  it("throws the block's error, and leaves no probe", () => {
    expect(() => diagram(fail)).to.throw(boom);
    expect(interceptors.installed).to.equal(undefined);
  });

  it('leaves an unhandled rejection as one', async () => {
    shop.on('a', failLater);
    expect(await unhandledRejections(() => diagram(() => shop.broadcast('a')))).to.eql([boom]);
  });

  it("doesn't start a lazy thenable that a listener returns", () => {
    shop.on('a', () => ({ then: fail }));
    expect(rowsOf(diagram(() => shop.broadcast('a')))).to.eql(['p0->>p1: a']);
  });
});
