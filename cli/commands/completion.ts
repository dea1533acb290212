import { UserError } from '../../lib/process/errors.js';
import { shellQuoted } from '../../lib/process/home-tools.js';
import { CATALOG, type Entry } from '../catalog.js';
import { COMMON_OPTIONS, defineCommand, type Option } from '../command.js';

interface Described extends Entry {
  readonly name: string;
  readonly options: [string, Option][];
}

const takesValue = ({ type }: Option): boolean => type !== 'boolean' && type !== 'optional';

function bash(commands: readonly Described[]): string {
  const cases = commands.map(({ name, options, words = [] }) => {
    const flags = options.map(([flag, option]) => `--${flag}${takesValue(option) ? '=' : ''}`);
    return `    ${name}) options='${flags.join(' ')}' words='${words.join(' ')}' ;;`;
  });
  return `# Printed by "bigboard completion bash".
_bigboard() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]} options= words=
  local commands='${commands.map(({ name }) => name).join(' ')}'
  case \${COMP_WORDS[1]} in
    help) words=$commands ;;
${cases.join('\n')}
  esac
  if ((COMP_CWORD == 1)); then words="$commands help --help --version"
  elif [[ $word == = || $before == = ]]; then words=
  elif [[ $word == -* ]]; then words=$options
  elif ((COMP_CWORD > 2)); then words=
  fi
  # With no match, bash offers files.
  COMPREPLY=($(compgen -W "$words" -- "$word"))
  if [[ \${COMPREPLY[0]} == *= ]]; then compopt -o nospace 2>/dev/null; fi
  return 0
}
complete -o default -F _bigboard bigboard`;
}

function zsh(commands: readonly Described[]): string {
  const cases = commands.map(({ name, options, words }) => {
    const specs = options.map(([flag, option]) => {
      const [repeat, text] = [option.type === 'list' ? '*' : '', option.describe.replace(/[[\]:\\]/g, '\\$&')];
      if (!takesValue(option)) return `--${flag}[${text}]`;
      return `${repeat}--${flag}=[${text}]:${flag}:${option.type === 'number' ? ' ' : '_files'}`;
    });
    const operands = [...(words ? [`1:word:(${words.join(' ')})`] : []), '*:file:_files'];
    return `    ${name}) _arguments ${[...specs, ...operands].map(shellQuoted).join(' \\\n      ')} ;;`;
  });
  return `#compdef bigboard
# Printed by "bigboard completion zsh".
_bigboard() {
  local -a names=(
${commands.map(({ name, summary }) => `    ${shellQuoted(`${name}:${summary}`)}`).join('\n')}
  )
  if ((CURRENT == 2)) || [[ $words[2] == help ]]; then _describe command names; return; fi
  shift words
  ((CURRENT--))
  case $words[1] in
${cases.join('\n')}
  esac
}
# It may be loaded from fpath, or sourced.
if [[ $funcstack[1] == _bigboard ]]; then _bigboard "$@"; else compdef _bigboard bigboard; fi`;
}

export default defineCommand({
  usage: 'bash | zsh',
  operands: 'any',
  options: {},
  async run(_, operands): Promise<void> {
    const script = new Map(Object.entries({ bash, zsh })).get(operands.join(' '));
    if (!script) throw new UserError(`expected bash or zsh, but found "${operands.join(' ')}"`);
    const commands = [...CATALOG].map(async ([name, entry]) => {
      const { options } = (await entry.load()).default;
      return { ...entry, name, options: Object.entries<Option>({ ...options, ...COMMON_OPTIONS }) };
    });
    console.log(script(await Promise.all(commands)));
  },
});
