import { withDots } from '../../lib/protocol/names.js';

/** A number, an operator, a bracket, or `HOST.COLUMN` with `\` before any operator's character in it. */
const TOKEN = /\|\||&&|[<>=]=|[-+*/%|&<>()]|(?:\\.|[^-+*/%|&<>()=!^"'\\])+|./gs;

const OPERATORS: Record<string, (a: number, b: number) => number | boolean> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => Math.trunc(a / b),
  '%': (a, b) => a % b,
  '|': (a, b) => a | b,
  '&': (a, b) => a & b,
  '||': (a, b) => a !== 0 || b !== 0,
  '&&': (a, b) => a !== 0 && b !== 0,
  '>': (a, b) => a > b,
  '<': (a, b) => a < b,
  '>=': (a, b) => a >= b,
  '<=': (a, b) => a <= b,
  '==': (a, b) => a === b,
};

const DEEPEST = 1000;

export const tokensOf = (expression: string): string[] => expression.match(TOKEN) ?? [];

/** Without escapes, and with dots where a message would have commas. */
export const nameIn = (written: string): string => withDots(written.replace(/\\(.)/gs, '$1'));

/** The status that a token names, if it does. */
export function operandIn(token: string): string | undefined {
  return /.\../s.test(token) && !/^\d+\.\d+$/.test(token) ? nameIn(token) : undefined;
}

/** Of tokens in which each status has become its number. All operators rank alike, from the left. Throws with the reason. */
export function evaluate(tokens: readonly string[]): number {
  let at = 0;
  const fail = (wanted: string): never => {
    throw new Error(`expected ${wanted}, but found ${tokens[at] === undefined ? 'the end' : `"${tokens[at] ?? ''}"`}`);
  };
  const term = (depth: number): number => {
    if (depth > DEEPEST) fail(`at most ${DEEPEST} brackets or signs within each other`);
    if (/^-?\d+$/.test(tokens[at] ?? '')) return Number(tokens[at++]);
    if (tokens[at] === '-') {
      at++;
      return 0 - term(depth + 1);
    }
    if (tokens[at] !== '(') fail('HOST.COLUMN, a whole number or "("');
    at++;
    const value = chain(depth + 1);
    if (tokens[at] !== ')') fail('an operator or ")"');
    at++;
    return value;
  };
  const chain = (depth: number): number => {
    let value = term(depth);
    for (let operator; Object.hasOwn(OPERATORS, tokens[at] ?? '') && (operator = OPERATORS[tokens[at++] ?? '']);) {
      value = Number(operator(value, term(depth)));
      if (!Number.isFinite(value)) throw new Error('it divides by zero');
    }
    return value;
  };
  const value = chain(0);
  return at < tokens.length ? fail('an operator') : value;
}
