import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { configFile } from '../../lib/config/settings.js';
import { currentCommand } from '../../lib/config/old-names.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { programName } from '../../lib/process/home-tools.js';
import { bigboardScript } from '../../lib/process/installation.js';
import { scriptEnvironment, writeSender } from '../../server/launcher/environment.js';
import { CATALOG } from '../catalog.js';
import { applyCommonOptions, defineCommand } from '../command.js';

export default defineCommand({
  usage: '[--env=FILE] [COMMAND [its arguments]]   (without COMMAND, a shell)',
  operands: 'command',
  options: {},
  async run(options, [program = process.env.SHELL ?? '/bin/sh', ...args]): Promise<number> {
    if (!('env' in options)) applyCommonOptions({ ...options, env: configFile('xymonserver.cfg') });
    try {
      writeSender(process.env);
    } catch {
      // Someone who may not write there gets the one in the home's bin/.
    }
    const env = scriptEnvironment({ ...process.env });
    const name = programName(program, env);
    const isOurs = CATALOG.has(currentCommand(name));
    const child = spawn(isOurs ? process.execPath : program, isOurs ? [bigboardScript, name, ...args] : args, {
      env,
      stdio: 'inherit',
    });
    // The terminal sends Ctrl-C to the command too.
    process.on('SIGINT', () => undefined);
    for (const signal of ['SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
    const [code, signal] = (await once(child, 'exit').catch((error: unknown) => {
      throw new UserError(`cannot run ${program}: ${errorText(error)}`);
    })) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[signal];
  },
});
