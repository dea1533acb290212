// What a script adds to menus, sheets and lists with tick boxes.

const openSheets = () => document.querySelectorAll('details[name][open]');
const boxesOf = (form) => [...form.querySelectorAll('[name=target][type=checkbox]')];
let lastTicked;

function countTicks() {
  for (const label of document.querySelectorAll('.actions .all')) {
    const boxes = boxesOf(label.closest('form'));
    const count = boxes.filter(({ checked }) => checked).length;
    const isAll = count === boxes.length;
    Object.assign(label.control, { checked: isAll, indeterminate: count > 0 && !isAll });
    label.control.setCustomValidity(count ? '' : 'Tick at least one row first.');
    label.lastElementChild.textContent = count ? `${count} selected` : 'Select all';
  }
}

function tick({ target, shiftKey }) {
  const boxes = boxesOf(target.form);
  const [from, to] = [boxes.indexOf(lastTicked), boxes.indexOf(target)].sort((a, b) => a - b);
  const range = shiftKey && from >= 0 ? boxes.slice(from, to + 1) : [];
  for (const box of target.closest('.all') ? boxes : range) box.checked = target.checked;
  lastTicked = target;
  countTicks();
}

document.addEventListener('click', (event) => {
  const { target } = event;
  // Rows may be ticked while their sheet is open.
  if (target.matches('.chooser :is(.all, .pick) [type=checkbox]')) return tick(event);
  for (const sheet of openSheets()) if (!sheet.contains(target) && !target.closest('.pick, .all')) sheet.open = false;
  // On a phone, the keyboard would cover the button.
  if (target.matches('.actions details:not([open]) > summary') && matchMedia('(hover: hover)').matches) {
    event.preventDefault();
    target.parentNode.open = true;
    target.parentNode.querySelector('input').focus();
  }
  if (target.dataset?.confirm && !confirm(target.dataset.confirm)) event.preventDefault();
});

document.addEventListener('keydown', (event) => {
  const { key, target } = event;
  if (key === 'Enter' && target.matches('.actions .sheet input')) {
    event.preventDefault();
    target.closest('.sheet').querySelector('button').click();
  }
  if (key !== 'Escape') return;
  for (const sheet of openSheets()) {
    sheet.open = false;
    sheet.firstElementChild.focus();
  }
});

document.addEventListener('refreshed', countTicks);
countTicks();
