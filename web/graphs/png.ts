import { createRequire } from 'node:module';

const FONTS = ['DejaVuSans.ttf', 'DejaVuSansMono.ttf'];

/** The renderer is loaded on first use, since browsers draw for themselves. It works off the main thread. */
export async function toPng(svg: string): Promise<Buffer> {
  const { renderAsync } = await import('@resvg/resvg-js');
  const fontFiles = FONTS.map((name) => createRequire(import.meta.url).resolve(`dejavu-fonts-ttf/ttf/${name}`));
  return (await renderAsync(svg, { font: { fontFiles, loadSystemFonts: false } })).asPng();
}
