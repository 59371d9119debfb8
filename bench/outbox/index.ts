// The outbox beside graphile-worker, pg-boss and a hand-written INSERT, on servers of its own.
// Both write to disk, as in production. Name parts to run only those: redis, cost, postgres.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Client } from 'pg';
import { redisServer, startOwnPostgres } from '../../spec/integration/support/servers';

const KEPT_FOR = 300_000;
let [postgres, redis, serial] = [undefined, undefined, 0];

async function query(url, ...statements) {
  const client = new Client(url);
  await client.connect();
  for (const statement of statements) await client.query(statement);
  await client.end();
}

/** Starts a contender in a process and a database of its own. */
async function enter(name) {
  const database = `contender${serial++}`;
  await query(postgres.url, `create database ${database}`);
  const url = postgres.url.replace(/\w+$/, database);
  const child = fork(join(__dirname, 'contender.ts'), [name, url, redis.url], {
    execArgv: ['-r', 'ts-node/register'],
  });
  await once(child, 'message');
  return {
    url,
    /** Gives the seconds for each order. */
    async round(senders, orders) {
      child.send({ senders, orders });
      const [seconds] = await once(child, 'message');
      return seconds / orders;
    },
    leave: () => (child.disconnect(), once(child, 'exit')),
  };
}

/** The mean result of each turn. They alternate, so that a busy moment falls on all alike. */
async function race(turns, { warmUp, rounds }) {
  const totals = turns.map(() => 0);
  for (let round = -warmUp; round < rounds; round++) {
    for (const [i, turn] of turns.entries()) {
      const seconds = await turn();
      if (round >= 0) totals[i] += seconds;
    }
  }
  return totals.map((total) => total / rounds);
}

async function raceByName(names, senders, { orders = 400, warmUp = 15, rounds = 30 } = {}) {
  const contenders = [];
  for (const name of names) contenders.push(await enter(name));
  const turns = contenders.map((each) => () => each.round(senders, orders));
  const seconds = await race(turns, { warmUp, rounds });
  await Promise.all(contenders.map((each) => each.leave()));
  return seconds;
}

/** Adds the finished jobs that a queue would have, had it worked at this rate since `since`. */
function keepFinished(url, since, secondsEach) {
  const now = Date.now();
  const times = `generate_series(${Math.max(since, now - KEPT_FOR)}, ${now}, ${secondsEach * 1000})`;
  const changes = "jsonb_build_object('id', gen_random_uuid(), 'finished_at_ms', round(time))";
  const sample = "(select job from bullmq.job where state = 'completed' limit 1) as sample";
  return query(
    url,
    `insert into bullmq.job select copy.* from ${sample}, ${times} as time, jsonb_populate_record(job, ${changes}) as copy`,
    `delete from bullmq.job where state = 'completed' and finished_at_ms < ${now - KEPT_FOR}`,
  );
}

const perSecond = (seconds) => (1 / seconds).toFixed(0);

const PARTS = {
  async redis() {
    for (const senders of [10, 1]) {
      const [theirs, ours] = await raceByName(['graphile-worker', 'earshot with Redis'], senders);
      console.log(
        `Orders per second with Redis, ${senders} at once: graphile-worker ${perSecond(theirs)}, ` +
          `earshot ${perSecond(ours)}, ratio ${(theirs / ours).toFixed(2)}`,
      );
    }
  },

  async cost() {
    const names = ['hand-written INSERT', 'earshot without a relay', 'earshot without Redis'];
    const [byHand, ours, inOutage] = await raceByName(names, 1);
    console.log(
      `Microseconds for a transaction: by hand ${(byHand * 1e6).toFixed(0)}, ` +
        `earshot ${(ours * 1e6).toFixed(0)}, ratio ${(ours / byHand).toFixed(2)}, ` +
        `earshot with its relay on and Redis down ${(inOutage * 1e6).toFixed(0)}`,
    );
  },

  async postgres() {
    const [senders, orders] = [10, 2000];
    const [fresh, steady] = [
      await enter('earshot on PostgreSQL'),
      await enter('earshot on PostgreSQL'),
    ];
    await steady.round(senders, orders);
    const pace = await steady.round(senders, orders);
    await keepFinished(steady.url, 0, pace);
    await query(steady.url, 'vacuum analyze', 'checkpoint');
    let idleSince = Date.now();

    const turns = {
      async 'earshot, fresh'() {
        await query(fresh.url, "delete from bullmq.job where state = 'completed'");
        return fresh.round(senders, orders);
      },
      async [`earshot, with ${(KEPT_FOR / 1000 / pace).toFixed(0)} finished jobs kept`]() {
        await keepFinished(steady.url, idleSince, pace);
        return steady.round(senders, orders).finally(() => (idleSince = Date.now()));
      },
    };
    const peers = [];
    for (const name of ['graphile-worker', 'graphile-worker, tuned', 'pg-boss, tuned']) {
      const peer = await enter(name);
      peers.push(peer);
      turns[name] = () => peer.round(senders, orders);
    }
    const seconds = await race(Object.values(turns), { warmUp: 1, rounds: 5 });
    await Promise.all([fresh, steady, ...peers].map((each) => each.leave()));

    // By default each of its workers takes one job in two seconds, so it gets one short round.
    const [slowest] = await raceByName(['pg-boss'], senders, { orders: 200, warmUp: 0, rounds: 1 });
    console.log('Orders per second on PostgreSQL alone, 10 at once:');
    for (const [i, name] of Object.keys(turns).entries())
      console.log(`  ${name}: ${perSecond(seconds[i])}`);
    console.log(`  pg-boss: ${perSecond(slowest)}`);
    console.log(
      `  earshot's steady rate to its fresh one: ${(seconds[0] / seconds[1]).toFixed(2)}`,
    );
  },
};

async function compare(parts) {
  postgres = await startOwnPostgres({ durable: true, settings: ['-c', 'max_connections=300'] });
  redis = await (await redisServer({ settings: ['--appendonly', 'yes'] })).start();
  for (const part of parts) await PARTS[part]();
  await Promise.all([redis.kill(), postgres.stop()]);
}

void compare(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS));
