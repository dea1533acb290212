import { type Diagnostic, diagnostic } from '../../lib/config/diagnostics.js';
import { meaningfulLines, type Source } from '../../lib/config/source.js';
import { errorText } from '../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import { ctime } from '../../lib/time/ctime.js';
import { evaluate, nameIn, operandIn, tokensOf } from './expression.js';

export interface Combo {
  /** `HOST.COLUMN`. */
  readonly name: Bytes;
  readonly expression: Bytes;
  readonly comment: Bytes | undefined;
}

interface Verdict {
  readonly color: Color;
  readonly value: number;
  /** The expression with numbers for statuses, and those statuses. */
  readonly numbers: string;
  readonly operands: readonly (readonly [Bytes, Color])[];
  readonly fault?: string;
}

export interface ComboOptions {
  readonly errorColors: ReadonlySet<Color>;
  readonly isQuiet: boolean;
  readonly cgiUrl: Bytes;
}

/** Whether it divides by zero depends on the board, so here it only multiplies. */
function syntaxFault(expression: Bytes): string | undefined {
  try {
    evaluate(tokensOf(expression).map((token) => (operandIn(token) ? '1' : token.replace(/^[/%]$/, '*'))));
    return undefined;
  } catch (error) {
    return decodeText(errorText(error));
  }
}

export function parseCombos(source: Source): { combos: Combo[]; diagnostics: Diagnostic[] } {
  const combos = new Map<Bytes, Combo>();
  const diagnostics = [...source.diagnostics];
  for (const line of meaningfulLines(source)) {
    const [, target, written = '', comment] =
      /^([^ \t=#]+\.[^ \t=#.]+)[ \t]*=([^#]*)(?:#(.*))?$/s.exec(line.text) ?? [];
    const name = target && nameIn(target);
    if (!name)
      diagnostics.push(diagnostic(line, `expected HOST.COLUMN = expression, but found "${decodeText(line.text)}"`));
    else if (combos.has(name.toLowerCase()))
      diagnostics.push(diagnostic(line, `${decodeText(name)} is defined above, so this line is ignored`));
    else {
      const expression = written.replace(/[ \t]/g, '');
      const fault = syntaxFault(expression);
      if (fault) diagnostics.push(diagnostic(line, fault));
      combos.set(name.toLowerCase(), { name, expression, comment });
    }
  }
  return { combos: [...combos.values()], diagnostics };
}

/** `board` has the colour of each `host.column`, in lower case. Combos may use each other, in any order. */
export function comboStatuses(
  combos: readonly Combo[],
  board: ReadonlyMap<Bytes, Color>,
  options: ComboOptions,
  nowSec: number,
): Bytes[] {
  const byName = new Map(combos.map((combo) => [combo.name.toLowerCase(), combo]));
  const verdicts = new Map<Combo, Verdict | undefined>();
  const judge = (combo: Combo): Verdict => {
    const known = verdicts.get(combo);
    if (known) return known;
    verdicts.set(combo, undefined);
    const operands: [Bytes, Color][] = [];
    let fault: string | undefined;
    const tokens = tokensOf(combo.expression).map((token) => {
      const name = operandIn(token);
      if (name === undefined) return token;
      const inner = byName.get(name.toLowerCase());
      const isCircular = inner && verdicts.has(inner) && !verdicts.get(inner);
      const verdict = inner && !isCircular ? judge(inner) : undefined;
      if (isCircular || verdict?.fault)
        fault = isCircular ? `${name} depends on itself` : `${name} cannot be evaluated`;
      const color = verdict?.color ?? board.get(name.toLowerCase()) ?? 'clear';
      operands.push([name, color]);
      return String(verdict?.value ?? Number(!options.errorColors.has(color)));
    });
    let value = -1;
    try {
      if (!fault) value = evaluate(tokens);
    } catch (error) {
      fault = errorText(error);
    }
    const verdict: Verdict = {
      color: value && !fault ? 'green' : 'red',
      value,
      numbers: tokens.join(''),
      operands,
      fault,
    };
    verdicts.set(combo, verdict);
    return verdict;
  };

  const link = (name: Bytes): Bytes => {
    const query = name.replace(/\.([^.]*)$/, '&amp;SERVICE=$1');
    return `<a href="${options.cgiUrl}/svcstatus.sh?HOST=${query}">${name}</a>`;
  };
  return combos.map((combo) => {
    const { color, value, numbers, operands, fault } = judge(combo);
    const target = combo.name.replace(/\.(?=.*\.)/g, ',');
    const details = `${combo.expression} = ${numbers} = ${value}\n${operands.map(([name, own]) => `&${own} ${link(name)}\n`).join('')}`;
    const comment = combo.comment === undefined ? '' : `${combo.comment}\n\n`;
    const errors = fault ? `\nErrors occurred during evaluation:\n${escapeHtml(fault)}\n` : '';
    return `status ${target} ${color} ${ctime(nowSec)}\n\n${comment}${options.isQuiet ? '' : details}${errors}`;
  });
}
