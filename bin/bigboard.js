#!/usr/bin/env node
import { createRequire } from 'node:module';

// The bundle is the same code, and loads sooner. It requires packages that are ES modules, which Node 22.11 cannot.
const { main } = process.features.require_module
  ? createRequire(import.meta.url)('../dist/bundle/cli.main.cjs')
  : await import('../dist/cli/main.js');

await main(process.argv.slice(2));
