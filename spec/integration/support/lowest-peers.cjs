// Loaded first, it makes the process use the lowest versions of the optional peers.
const Module = require('node:module');
const { join } = require('node:path');

const paths = [join(__dirname, '../tools/lowest')];
const resolve = Module._resolveFilename;

Module._resolveFilename = function (request, parent, isMain, options) {
  const isPeer = /^(bullmq|devalue|ioredis)(\/|$)/.test(request);
  return resolve.call(this, request, parent, isMain, isPeer ? { paths } : options);
};
