/** In rising order of severity. */
export const COLORS = ['green', 'clear', 'blue', 'purple', 'yellow', 'red'] as const;
export type Color = (typeof COLORS)[number];

export function severity(color: Color): number {
  return COLORS.indexOf(color);
}

export function worstColor(a: Color, b: Color): Color {
  return severity(b) > severity(a) ? b : a;
}

/** What a test reports when it finds something wrong. */
export const isFailure = (color: Color): boolean => color === 'red' || color === 'yellow';

/** A failure, or a test that has stopped reporting. */
export const isTrouble = (color: Color): boolean => color === 'red' || color === 'yellow' || color === 'purple';

export function parseColor(word: string): Color | undefined {
  const index = (COLORS as readonly string[]).indexOf(word.toLowerCase());
  return index < 0 ? undefined : COLORS[index];
}

/** Reads a list such as ALERTCOLORS, passing over words that are no colour. */
export function parseColors(list: string): Set<Color> {
  return new Set(list.split(/[, ]+/).flatMap((word) => parseColor(word) ?? []));
}
