import { formatDiagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { readSource, type Source } from '../../lib/config/source.js';
import { ConfigWatcher } from '../../lib/config/watch.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { formatTasks, parseTasks, type TaskList } from './tasks.js';

/** A file that has lost tasks may be half written, so it has to stay the same for this long. */
const CONFIRM_MS = 2000;

function parseAndReport(source: Source): TaskList {
  const list = parseTasks(source);
  logDiagnostics([...source.diagnostics, ...list.diagnostics]);
  return list;
}

export function readTasks(file: string): { list: TaskList; paths: string[] } {
  const source = readSource(file);
  if (!source.isReadable) throw new UserError(source.diagnostics.map(formatDiagnostic).join('; '));
  return { list: parseAndReport(source), paths: source.paths };
}

/** The tasks of a tasks.cfg, kept up with its saves. */
export class TaskFile {
  list: TaskList;
  private readonly watcher = new ConfigWatcher(() => this.reload());
  private confirming: NodeJS.Timeout | undefined;

  constructor(
    private readonly file: string,
    private readonly onChange: (list: TaskList) => void,
  ) {
    const { list, paths } = readTasks(file);
    this.list = list;
    this.watcher.watch(paths);
  }

  reload(seenBefore?: string): void {
    clearTimeout(this.confirming);
    const source = readSource(this.file);
    this.watcher.watch(source.paths);
    const list = parseAndReport(source);
    if (!source.isComplete || list.tasks.length === 0) {
      log.warn(`${this.file} has no tasks or cannot be read in full, so the tasks stay as they were`);
      return;
    }
    const text = formatTasks(list);
    if (text === formatTasks(this.list)) return;
    const hasLostTasks = this.list.tasks.some(({ name }) => !list.tasks.some((task) => task.name === name));
    if (hasLostTasks && text !== seenBefore) {
      this.confirming = setTimeout(() => this.reload(text), CONFIRM_MS);
      return;
    }
    log.info(`${this.file} has changed`);
    this.onChange((this.list = list));
  }

  close(): Promise<void> {
    clearTimeout(this.confirming);
    return this.watcher.close();
  }
}
