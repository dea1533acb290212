import { UserError } from '../../lib/process/errors.js';

interface CommandLine {
  readonly program: string;
  readonly args: string[];
  readonly variables: Record<string, string>;
}

/** Splits a CMD whose variables are expanded. No shell sees it. */
export function parseCommandLine(text: string): CommandLine {
  const variables: Record<string, string> = {};
  const words: string[] = [];
  for (const [written] of text.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g)) {
    const word = written.replace(/"([^"]*)"|'([^']*)'/g, '$1$2');
    // After the program, Xymon takes a name with an underscore for an argument.
    const name = (words.length ? /^([A-Z0-9]+)=/ : /^(\w+)=/).exec(written)?.[1];
    if (name === undefined) words.push(word);
    else variables[name] = word.slice(name.length + 1);
  }
  const [program, ...args] = words[0] === 'bigboard' ? words.slice(1) : words;
  if (!program) throw new UserError(`expected a program in CMD, but found "${text}"`);
  return { program, args, variables };
}
