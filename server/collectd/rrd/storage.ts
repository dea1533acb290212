// What the rrdtool and rrdcached plugins share.
import { resolve } from 'node:path';
import { positiveSetting } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { type Pace, USUAL_PACE } from '../../../lib/rrd/cache/cache.js';
import { noteDataDir } from '../../../lib/rrd/collectd-folder.js';
import type { Section } from '../config/section.js';
import type { Start, Writer } from '../plugin.js';
import { Relay } from './relay.js';
import { type Retention, shapeFor } from './shape.js';

const USUAL_SPANS_SEC = [3600, 86_400, 604_800, 2_678_400, 31_622_400];
const LONGEST_STEP_SEC = 2_000_000;

/** Half of the cache is kept for bursts, since writing to make room holds up the journal. */
export const PACE: Pace = { ...USUAL_PACE, hurriesAbove: 0.5 };

/** Two plugins that are given one folder must not write its files side by side. */
const relays = new Map<string, Relay>();

/** 0 stands for the default. */
const whole = (option: Section | undefined, most: number): number | undefined =>
  Math.trunc(option?.number(0, most) ?? 0) || undefined;

function readXff(option: Section | undefined): number | undefined {
  const xff = option?.number(0, 1);
  return xff === 1 ? option?.refuse('a number from 0, and below 1') : xff && Math.floor(xff * 1e6 + 1e-6) / 1e6;
}

export function readRetention(section: Section, intervalSec: number): Retention {
  const spansSec = section.all('RRATimespan').flatMap((option) => whole(option, 2 ** 32) ?? []);
  const retention = {
    stepSec: whole(section.option('StepSize'), LONGEST_STEP_SEC),
    heartbeatSec: whole(section.option('HeartBeat'), 2 ** 31),
    rows: whole(section.option('RRARows'), 1_000_000) ?? 1200,
    spansSec: spansSec.length ? spansSec.sort((a, b) => a - b) : USUAL_SPANS_SEC,
    xff: readXff(section.option('XFF')) ?? 0.1,
  };
  if (!shapeFor(retention, [{ name: 'value', kind: 'GAUGE', min: 0, max: 1 }], intervalSec))
    section.complain('new files would be larger than 80 MB, and none is made; lower RRARows or the first RRATimespan');
  section.meaningless('CreateFilesAsync');
  return retention;
}

export function startStorage(name: string, folder: string, retention: Retention, pace: Pace): Start {
  const dataDir = resolve(folder);
  const writerTo = (relay: Relay): Writer => ({
    name,
    write: (sample) => relay.write(sample),
    flush: (request) => relay.flush(request),
  });
  return async (bus) => {
    await noteDataDir(dataDir).catch((error: unknown) =>
      bus.trouble('notes of DataDir could not be saved, so graphs may be missing', errorText(error)),
    );
    const shared = relays.get(dataDir);
    if (shared) return { writers: [writerTo(shared)] };
    const mostMegabytes = positiveSetting('BIGBOARD_MAX_COLLECTD_RRD_CACHE_MB');
    const relay = new Relay({ dataDir, retention, pace, mostMegabytes }, bus);
    relays.set(dataDir, relay);
    return {
      writers: [writerTo(relay)],
      followHost: (host, newHost) => relay.followHost(host, newHost),
      figures: () => relay.figures(),
      async close() {
        relays.delete(dataDir);
        await relay.close();
      },
    };
  };
}
