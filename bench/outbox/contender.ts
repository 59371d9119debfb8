// A contender's own process. It runs one round for each message, and answers with the seconds.
import { Pool } from 'pg';
import { orderOf } from '../order';
import { CONTENDERS } from './contenders';

async function serve(name, postgresUrl, redisUrl) {
  let onHandled;
  const pool = new Pool({ connectionString: postgresUrl, max: 11 });
  await pool.query('create table orders (id serial primary key, customer text)');
  const handle = (order) => void onHandled(order);
  const place = await CONTENDERS[name]({ pool, postgresUrl, redisUrl, handle });
  process.on('message', async ({ senders, orders }) => {
    const [handled, start] = [new Set(), performance.now()];
    const finished = new Promise((finish) => {
      onHandled = ({ id }) => handled.add(id).size === orders && finish();
    });
    let next = 0;
    const placeInTurn = async () => {
      while (next < orders) await place(orderOf(next++));
    };
    await Promise.all([finished, ...Array.from({ length: senders }, placeInTurn)]);
    process.send((performance.now() - start) / 1000);
  });
  process.on('disconnect', () => process.exit());
  process.send('ready');
}

void serve(...process.argv.slice(2));
