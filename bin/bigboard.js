#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';

// Before the modules load, which would count as garbage worth compacting the heap for. See server/launcher/engine.ts.
if (process.versions.node.startsWith('20.')) setFlagsFromString('--no-memory-reducer-for-small-heaps');
const { main } = await import('../dist/cli/main.js');

await main(process.argv.slice(2));
