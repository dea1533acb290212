import { expect, test } from 'vitest';
import { describeWithPeers } from '../support/peers.js';
import { Site, until } from '../support/site.js';

const bothKinds = (files, observe) =>
  Promise.all(['bigboard', 'xymon'].map(async (kind) => observe(await Site.create({ kind, files }))));

describeWithPeers(['xymonlaunch'], 'the launcher does as Xymon’s', () => {
  test('in reading tasks.cfg', async () => {
    const files = {
      tasks:
        '[a]\ncmd x one # why\nENVFILE /e\nENVAREA z\nLOGFILE /l\nGROUP g\nINTERVAL 5m\nMAXTIME 1h\nONHOST .\ninclude more\n',
      more: '[b]\nDISABLED\nNEEDS a\nCRONDATE 1 2 * * *\nCMD y\n[a]\nCMD +two\n',
    };
    const [ours, theirs] = await bothKinds(files, (site) =>
      site.run('xymonlaunch', [`--config=${site.path('tasks')}`, '--dump']),
    );
    expect(ours.out).toContain('CMD x one two');
    expect(ours.out).toBe(theirs.out);
  });

  test('in what it gives a task', async () => {
    const files = {
      tasks:
        '[a]\nENVFILE $XYMONHOME/env\nINTERVAL 2m\nLOGFILE $XYMONTMP/out\nCMD $XYMONHOME/show $A "$A" V1=x X_Y=1\n',
      env: 'A="one two" # why\nA+=" three"\nexport B=${A}/$PINGCOLUMN\nC=\'x $A\'\nD="a#b"\n',
      show: '#!/bin/sh\nprintf "<%s>" "$@" "$B" "$C" "$D" "$V1" "$TASKSLEEP" "$BBSLEEP" end\n',
    };
    const [ours, theirs] = await bothKinds(files, (site) => {
      site.spawn('xymonlaunch', `--config=${site.path('tasks')}`, '--no-daemon');
      return until(() => /<.*<end>/.exec(site.read('tmp/out'))?.[0]);
    });
    expect(ours).toBe(theirs);
  });
});
