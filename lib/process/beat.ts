const BEAT_MS = 250;

const jobs: (() => void)[] = [];

/** Runs a job four times a second for as long as the process lives. Waking up is most of an idle job's cost, so they share it. */
export function onEachBeat(job: () => void): void {
  if (jobs.push(job) === 1) setInterval(() => jobs.forEach((each) => each()), BEAT_MS).unref();
}
