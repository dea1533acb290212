import fc from 'fast-check';
import { expect, test } from 'vitest';
import { factsAbout } from '../../channels/alert/alert.js';
import { dumpRules } from '../../channels/alert/rules/explain.js';
import { candidatesFor } from '../../channels/alert/rules/select.js';
import { alertSite } from '../support/alerts.js';
import { NOON } from '../support/daemon.js';
import { Site } from '../support/site.js';

const dump = (rules, env) => dumpRules(alertSite({ rules, env }).rules()).map((line) => line.replace(/ # .*/, ''));

test.each([
  ['a rule with no recipient ends nothing', 'HOST=web1\nSERVICE=*\nMAIL a', ['a']],
  ['a pattern keeps its end', 'HOST=%^web$ MAIL a\nHOST=%^web1$ MAIL b', ['b']],
  ['names ignore case', 'HOST=WEB1 SERVICE=Disk MAIL a', ['a']],
  ['the last group counts', 'GROUP=dba MAIL a\nEXGROUP=dba MAIL b', ['a']],
  ['the top page has two names', 'PAGE=/ MAIL a\nPAGE=%^$ MAIL b\nPAGE=x MAIL c', ['a', 'b']],
  ['the class is the reported one', 'CLASS=linux MAIL a\nEXCLASS=%^lin MAIL b', ['a']],
  ['a macro has its value at that line', '$A=a\n$B=$A\n$A=c\nHOST=* MAIL $B $A', ['a', 'c']],
  ['a setting fills in', 'HOST=* PAGERDUTY ${KEY}', ['k3y']],
  [
    'a service may follow an address',
    'HOST=* MAIL a slack SLACK http://b PAGERDUTY c',
    ['a', 'slack', 'http://b', 'c'],
  ],
  ['a URL is no mail address', 'HOST=* MAIL a http://b', ['a']],
  ['a faulty IGNORE silences nobody', 'HOST=*\nIGNORE SERVCE=cpu\nMAIL a', ['a']],
  ['criteria of a faulty recipient narrow no other', 'HOST=*\nMAIL a\nSLACK nonsense SERVICE=cpu', ['a']],
])('%s', (_, rules, addresses) => {
  const site = alertSite({ rules, hosts: '127.0.0.2 web1', env: { KEY: 'k3y' } });
  const facts = factsAbout({ host: 'web1', column: 'disk', className: 'linux', groups: 'ops,dba' }, site.host('web1'));
  expect(candidatesFor(site.rules(), facts).map(({ recipient }) => recipient.destination?.address)).toEqual(addresses);
});

test.each([
  ['MAIL a FOR=15q', /found "FOR=15q"/],
  ['MAIL a DURATION=5', /expected DURATION>/],
  ['MAIL a REPEAT=soon', /found "REPEAT=soon"/],
  ['MAIL a RECOVERD', /"RECOVERD" is no keyword/],
  ['MAIL a COLOR=rde', /found "rde"/],
  ['MAIL a TIME=9-17', /sets no limit/],
  ['MAIL a FORMAT=HTML', /expected one of TEXT/],
  ['MAIL a HOST=a HOST=b', /HOST=b replaces/],
  ['MAIL a $NOBODY', /\$NOBODY is not defined/],
  ['MAIL a ${NOTHING}', /is not set/],
  ['MAIL a HOST=%(', /\(/],
  ['SCRIPT /bin/sms', /a program and a recipient/],
  ['SLACK #ops', /an http or https URL/],
  ['SLACK http://a FORMAT=SMS', /has its own/],
  ['PAGERDUTY k DIGEST', /groups alerts itself/],
  ['WEBHOOK http://a RETRIES=many', /expected a number/],
  ['SERVICE=cpu', /has no recipient/],
])('"%s" is named with its line', (line, message) => {
  const { diagnostics } = alertSite({ rules: `HOST=* MAIL first\n${line}` }).parsed;
  expect(diagnostics).toMatchObject([{ line: 2, message: expect.stringMatching(message) }]);
});

test('a diagnostic tells no URL and no setting', () => {
  const { diagnostics } = alertSite({
    rules: 'HOST=* IGNORE\nSLAK https://a/s3cret\nPAGRDUTY ${KEY}',
    env: { KEY: 's3cret' },
  }).parsed;
  expect(diagnostics.map(({ message }) => message.split(' ')[0])).toEqual([
    '"SLAK"',
    '"https://..."',
    '"PAGRDUTY"',
    '"${KEY}"',
  ]);
});

test('any words give rules whose dump means the same again', () => {
  const words =
    'HOST=a EXPAGE=%x$ COLOR=!red DURATION>5 FOR=1h TIME=W:0800:0900 MAIL SCRIPT a@b /bin/x IGNORE STOP UNMATCHED ' +
    'RECOVERED NONOTICE REPEAT=2h FORMAT=SMS DIGEST DIGEST=90s RETRIES=2 \n \n \n';
  const property = fc.property(fc.array(fc.constantFrom(...words.split(' ')), { size: 'medium' }), (chosen) => {
    const once = dump(`HOST=* MAIL a\n${chosen.join(' ')}`);
    expect(dump(once.join('\n'))).toEqual(once);
  });
  fc.assert(property, { seed: 4, numRuns: 200 });
});

test('--test gives the reason for each line, and --dump-config keeps secrets', async () => {
  const rules = `HOST=web
  MAIL web@example.com
SERVICE=disk
  MAIL day@example.com TIME=W:1300:1700
  MAIL boss@example.com DURATION>1h
  SLACK https://chat.example.com/s3cret STOP
  MAIL rest@example.com
`;
  const site = await Site.create({ hosts: '127.0.0.3 db', files: { 'etc/alerts.cfg': rules } });
  const run = async (...args) => (await site.run('xymond_alert', args)).out.replaceAll(site.path('etc/'), '');
  expect(await run('--test', 'db', 'disk', `--time=${NOON}`, '--duration=30')).toMatchInlineSnapshot(`
    "alerts.cfg:1: HOST=web: no, since HOST=web does not fit "db"
    alerts.cfg:3: SERVICE=disk: fits this status
    alerts.cfg:4:     MAIL day@example.com: no, since TIME=W:1300:1700 does not fit this time
    alerts.cfg:5:     MAIL boss@example.com: no, since DURATION>1h is not reached yet
    alerts.cfg:6:     SLACK chat.example.com/910a: yes. Alert to slack:chat.example.com/910a
    alerts.cfg:7:     MAIL rest@example.com: no, since the search stopped at line 6
    Told: slack:chat.example.com/910a
    "
  `);
  expect(await run('--dump-config')).toMatchInlineSnapshot(`
    "HOST=web # alerts.cfg:1
    	MAIL web@example.com FORMAT=TEXT REPEAT=30 # alerts.cfg:2
    SERVICE=disk # alerts.cfg:3
    	MAIL day@example.com FORMAT=TEXT REPEAT=30 TIME=W:1300:1700 # alerts.cfg:4
    	MAIL boss@example.com FORMAT=TEXT REPEAT=30 DURATION>1h # alerts.cfg:5
    	SLACK chat.example.com/910a REPEAT=30 STOP # alerts.cfg:6
    	MAIL rest@example.com FORMAT=TEXT REPEAT=30 # alerts.cfg:7
    "
  `);
  expect(await site.run('xymond_alert', ['--test', 'db'])).toMatchObject({
    code: 1,
    err: expect.stringMatching(/a host and a column/),
  });
});
