import { decodeText } from '../../../lib/protocol/bytes.js';
import { isEnd } from '../message.js';
import { gist, statusUrl } from '../wording.js';
import { plainText, postJson } from './http.js';
import type { Method } from './method.js';

const REFRESH_SEC = 60;
/** An alert outlasts a few refreshes that go missing, and no more. */
const VALID_SEC = 5 * REFRESH_SEC;
const MOST_TEXT_BYTES = 4000;
const SEVERITIES: Record<string, string> = { red: 'critical', purple: 'stale', yellow: 'warning' };

/** Prometheus Alertmanager's API v2. Its labels make an alert, so a change of colour ends one and starts another. */
export const alertmanager: Method = {
  keyword: 'ALERTMANAGER',
  takes: 'url',
  keepsState: { refreshSec: REFRESH_SEC, batchSize: 200 },
  async send(delivery) {
    const { destination, messages } = delivery;
    const alerts = messages.flatMap((message) =>
      message.colors.map((color) => {
        const isFiring = color === message.color && !isEnd(message);
        const endSec = isFiring ? Date.now() / 1000 + VALID_SEC : message.timeSec;
        return {
          labels: {
            alertname: message.column,
            instance: decodeText(message.host),
            job: 'bigboard',
            severity: SEVERITIES[color] ?? color,
          },
          annotations: { summary: decodeText(gist(message)), description: plainText([message], MOST_TEXT_BYTES) },
          startsAt: new Date(1000 * Math.min(message.startSec, endSec)),
          endsAt: new Date(1000 * endSec),
          generatorURL: decodeText(statusUrl(message)),
        };
      }),
    );
    const url = new URL(decodeText(destination.address));
    url.pathname = url.pathname.replace(/(?:\/api\/v2\/alerts)?\/?$/, '/api/v2/alerts');
    await postJson(url.href, alerts, delivery);
  },
};
