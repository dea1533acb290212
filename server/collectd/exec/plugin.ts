import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { type Intake, submit } from '../commands/put.js';
import { excerpt } from '../commands/refusal.js';
import type { Section } from '../config/section.js';
import { Courier, courierFigures, Undeliverable } from '../notifications/courier.js';
import { type Letter, toLetter } from '../notifications/letter.js';
import type { Globals, Start } from '../plugin.js';
import { NOT_AS_ROOT } from './account.js';
import { Program, type ProgramLine } from './program.js';

const NOTIFICATIONS_AT_ONCE = 8;
const NOTIFICATION_LIMIT_MS = 60_000;
const NOT_STARTED = 'programs could not be started';

function readLine(option: Section, { baseDir }: Globals): ProgramLine | undefined {
  const [account = '', file, ...args] = option.item.values.map((value) => decodeText(String(value)));
  const [user, group = ''] = account.split(':');
  if (!user || !file) return option.refuse('"user[:group]", a program and its arguments');
  if (user === 'root' || user === '0') return option.complain(NOT_AS_ROOT);
  if (file.includes('/') && !existsSync(resolve(baseDir, file))) option.complain(`there is no program ${file}`);
  return { user, group, file, args };
}

async function collect(program: Program, intake: Intake, signal: AbortSignal): Promise<void> {
  const { bus } = intake;
  const { file } = program.line;
  const onLine = (line: Bytes | undefined): void => {
    try {
      submit(line, intake);
    } catch (error) {
      bus.trouble('lines of programs were refused', `${file}: ${excerpt(errorText(error))} ${excerpt(line ?? '')}`);
    }
  };
  try {
    const fault = await program.run({ signal, onLine });
    if (fault && !signal.aborted) bus.trouble('runs of programs failed', `${file}: ${fault}`);
  } catch (error) {
    if (!signal.aborted) bus.trouble(NOT_STARTED, `${file}: ${errorText(error)}`);
  }
}

async function tell(program: Program, { fields, message }: Letter, closing: AbortSignal): Promise<void> {
  closing.throwIfAborted();
  const run = new AbortController();
  const stop = (): void => run.abort();
  const timer = setTimeout(stop, NOTIFICATION_LIMIT_MS);
  closing.addEventListener('abort', stop);
  try {
    const fault = await program.run({ signal: run.signal, input: `${fields}\n${message}\n` });
    if (run.signal.aborted) throw new Undeliverable(`it ran for over ${NOTIFICATION_LIMIT_MS / 1000} s`);
    if (fault) throw new Undeliverable(fault);
  } finally {
    clearTimeout(timer);
    closing.removeEventListener('abort', stop);
  }
}

export default function readExec(section: Section, globals: Globals): Start {
  const linesOf = (key: string): ProgramLine[] => section.all(key).flatMap((each) => readLine(each, globals) ?? []);
  const [collectorLines, listenerLines] = [linesOf('Exec'), linesOf('NotificationExec')];

  return (bus) => {
    const collectors = collectorLines.map((line) => new Program(line, globals));
    const listeners = listenerLines.map((line) => new Program(line, globals));
    const couriers = listeners.map(
      (program) =>
        new Courier(
          {
            noun: 'notifications to programs',
            destination: program.line.file,
            // Without the user, so that mending that loses none.
            key: [section.item.file, program.line.file, ...program.line.args].join('\0'),
            mostAtOnce: NOTIFICATIONS_AT_ONCE,
            deliver: (letter, signal) => tell(program, letter, signal),
          },
          bus,
        ),
    );
    const closing = new AbortController();
    setMaxListeners(0, closing.signal);
    const runs = new Map<Program, Promise<unknown>>();
    const startIdle = (): void => {
      for (const program of collectors) {
        if (runs.has(program)) continue;
        const run = collect(program, { bus, globals }, closing.signal);
        runs.set(
          program,
          run.then(() => runs.delete(program)),
        );
      }
      // A wrong user must show before the first alarm needs the program.
      for (const program of listeners)
        program.findAccount().catch((error: unknown) => {
          bus.trouble(NOT_STARTED, `${program.line.file}: ${errorText(error)}`);
        });
    };
    const timer = setInterval(startIdle, globals.intervalSec * 1000);
    startIdle();
    return {
      notify(notification) {
        if (couriers.length === 0) return;
        const letter = toLetter(notification);
        for (const courier of couriers) courier.add(letter);
      },
      figures: () => ({
        'Programs running': runs.size,
        ...courierFigures(couriers, 'NotificationExec done', 'NotificationExec waiting'),
      }),
      async close() {
        clearInterval(timer);
        closing.abort();
        await Promise.all([...runs.values(), ...couriers.map((courier) => courier.close())]);
      },
    };
  };
}
