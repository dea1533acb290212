#!/usr/bin/env node
import { createRequire } from 'node:module';

// The launcher gives its tasks this option (server/launcher/engine.ts). For itself, it is too late once a module has loaded.
if (['start', 'xymonlaunch'].includes(process.argv[2]) && process.versions.node.startsWith('20.'))
  (await import('node:v8')).setFlagsFromString('--no-memory-reducer-for-small-heaps');

// The bundle is the same code, and loads sooner. It requires packages that are ES modules, which Node 22.11 cannot.
const { main } = process.features.require_module
  ? createRequire(import.meta.url)('../dist/bundle/cli.main.cjs')
  : await import('../dist/cli/main.js');

await main(process.argv.slice(2));
