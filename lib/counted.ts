/** Such as `1 host` and `2000 hosts`: in plain digits, since programs read some of these. */
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
