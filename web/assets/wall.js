// Nobody scrolls a wall display, so its page is as large as the screen can hold.

const [SMALLEST_PX, LARGEST_PX] = [10, 64];
const root = document.documentElement;

/** No screen holds more, and each try at such a page takes long. */
const MOST_ROWS = 150;
const WIDEST_PHONE_PX = 720;

function fit() {
  if (innerWidth <= WIDEST_PHONE_PX) return root.style.removeProperty('--fitted');
  const setSize = (size) => root.style.setProperty('--fitted', `${size}px`);
  if (document.querySelectorAll('tr').length > MOST_ROWS) return setSize(SMALLEST_PX);
  let [fits, overflows] = [SMALLEST_PX, Math.min(LARGEST_PX, innerWidth / 45)];
  while (overflows - fits > 0.5) {
    const size = (fits + overflows) / 2;
    setSize(size);
    if (root.scrollHeight > innerHeight || root.scrollWidth > innerWidth) overflows = size;
    else fits = size;
  }
  setSize(fits);
}

if ('wall' in document.body.dataset) {
  addEventListener('resize', fit);
  document.addEventListener('refreshed', fit);
  fit();
}
