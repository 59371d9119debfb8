import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { sleep } from '../../support/helpers';

/** A TCP relay on a spare loopback port. It stands for an address that can move, or go silent. */
export async function startRelay(firstPort, host = '127.0.0.1') {
  let port = firstPort;
  const pairs = new Set();
  let trap;
  function silence() {
    for (const socket of [...pairs].flat()) socket.unpipe().pause();
  }
  function drop() {
    for (const socket of [...pairs].flat()) socket.destroy();
  }
  function springTrap(data) {
    if (!trap || !data.includes(trap.text)) return;
    trap.action();
    trap.resolve();
    trap = undefined;
  }
  const server = createServer((client) => {
    const pair = [client, connect(port, host)];
    pairs.add(pair);
    const end = () => pair.forEach((socket) => socket.destroy());
    for (const socket of pair) socket.on('error', end).on('close', end);
    client.on('data', springTrap);
    client.pipe(pair[1]).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  return {
    port: server.address().port,
    /** New connections go to that port. Open ones stay where they are. */
    moveTo: (newPort) => void (port = newPort),
    /** Open connections stay open, and carry nothing any more. New ones work. */
    silence,
    /** Resolves when a client has sent that text, which the silence then keeps an answer from. */
    silenceAt: (text) => new Promise((resolve) => (trap = { text, resolve, action: silence })),
    /** Cuts the open connections. New ones work. */
    drop,
    /** Resolves when a client has sent that text, at which the open connections are cut. */
    dropAt: (text) => new Promise((resolve) => (trap = { text, resolve, action: drop })),
    close() {
      server.close();
      drop();
    },
  };
}

/** A TCP relay that carries only so many bytes a second towards the server. */
export async function startSlowRelay(port, bytesPerSecond) {
  const sockets = [];
  const server = createServer(async (client) => {
    const upstream = connect(port, '127.0.0.1');
    sockets.push(client, upstream);
    upstream.on('error', () => client.destroy()).pipe(client);
    try {
      for await (const data of client) {
        for (let start = 0; start < data.length; start += 8192) {
          const part = data.subarray(start, start + 8192);
          await sleep((1000 * part.length) / bytesPerSecond);
          upstream.write(part);
        }
      }
    } catch {
      // The client has gone.
    }
    upstream.destroy();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    port: server.address().port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
