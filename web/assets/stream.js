// The link to the server's events. A browser allows six connections to a server, so its tabs share one, in a worker.

const RETRY_MS = 1000;
/** The server speaks every two seconds. */
export const SILENCE_MS = 5000;

/** `tell` gets each event as `{ name, data }`, and one named `lost` when there is no link. */
export function listen(url, tell) {
  const source = new EventSource(url);
  let watchdog;
  const giveUp = () => {
    clearTimeout(watchdog);
    source.close();
    tell({ name: 'lost' });
    setTimeout(() => listen(url, tell), RETRY_MS);
  };
  const wind = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE_MS);
  };
  wind();
  source.addEventListener('error', giveUp);
  for (const name of ['state', 'change']) {
    source.addEventListener(name, ({ data }) => {
      wind();
      tell({ name, data: JSON.parse(data) });
    });
  }
}

if ('onconnect' in globalThis) {
  const channel = new BroadcastChannel(globalThis.name);
  listen(JSON.parse(globalThis.name).url, (event) => channel.postMessage(event));
}
