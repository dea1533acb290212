import { expect, test, vi } from 'vitest';

test('two processes that would begin with the same range never get the same port', async () => {
  const hundredPorts = async () => {
    vi.resetModules();
    const { freePort } = await import('./ports.js');
    const ports = [];
    while (ports.length < 100) ports.push(await freePort());
    return ports;
  };
  const [first, second] = [await hundredPorts(), await hundredPorts()];
  expect(first.filter((port) => second.includes(port))).toEqual([]);
});
