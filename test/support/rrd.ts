let sequence = 0;

export function statusMessage(host, column, text, timeSec, color = 'green') {
  const header = `@@status#${++sequence}/${host}|${timeSec}.000000|127.0.0.1||${host}|${column}|${timeSec + 1800}|${color}`;
  return `${header}||green|${timeSec}|0||0||0|linux||0|\nstatus ${host}.${column} green ${text}\n@@\n`;
}
