// C's ways of printing a double, which collectd's clients and scripts parse.

function unlessFinite(value: number): string | undefined {
  if (Number.isNaN(value)) return 'nan';
  return Number.isFinite(value) ? undefined : `${value < 0 ? '-' : ''}inf`;
}

/** `%e` */
export function exponential(value: number, decimals = 6): string {
  return unlessFinite(value) ?? value.toExponential(decimals).replace(/(?<=e[+-])\d$/, '0$&');
}

/** `%f` */
export function fixed(value: number, decimals = 6): string {
  // C rounds an exact half to the even digit, and JavaScript upwards.
  if (decimals > 0 && Math.abs(value * 2 ** (decimals + 1)) % 2 === 1) {
    const cut = value.toFixed(decimals + 1).slice(0, -1);
    if (/[02468]$/.test(cut)) return cut;
  }
  const isHuge = Math.abs(value) >= 1e21;
  return (
    unlessFinite(value) ??
    (isHuge ? BigInt(value).toString() + (0).toFixed(decimals).slice(1) : value.toFixed(decimals))
  );
}

/** `%g` */
export function general(value: number, digits = 6): string {
  const long = exponential(value, digits - 1);
  const exponent = Number(long.split('e')[1]);
  const text = exponent >= -4 && exponent < digits ? value.toFixed(digits - 1 - exponent) : long;
  return text.includes('.') ? text.replace(/\.?0*(?=e|$)/, '') : text;
}
