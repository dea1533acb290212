// Blocks of collectd.conf, short enough for the rows of a table.

export const block = (opening, ...lines) => [`<${opening}>`, ...lines, `</${opening.split(' ')[0]}>`].join('\n');
export const match = (name, ...lines) => block(`Match "${name}"`, ...lines);
export const target = (name, ...lines) => block(`Target "${name}"`, ...lines);
export const rule = (...lines) => block('Rule', ...lines);
export const chain = (name, ...lines) => `${block(`Chain "${name}"`, ...lines)}\n`;
export const plugin = (name, ...lines) => `LoadPlugin ${name}\n${block(`Plugin ${name}`, ...lines)}\n`;
export const forPlugin = (name, ...lines) => rule(match('regex', `Plugin "^${name}$"`), ...lines);
