import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP relay on a spare loopback port. It stands for an address that can move, or go silent. */
export async function startRelay(firstPort, host = '127.0.0.1') {
  let port = firstPort;
  const pairs = new Set();
  let trap;
  function silence() {
    for (const socket of [...pairs].flat()) socket.unpipe().pause();
  }
  function springTrap(data) {
    if (!trap || !data.includes(trap.text)) return;
    silence();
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
    silenceAt: (text) => new Promise((resolve) => (trap = { text, resolve })),
    close() {
      server.close();
      for (const socket of [...pairs].flat()) socket.destroy();
    },
  };
}
