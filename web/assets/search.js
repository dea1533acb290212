// Suggests hosts under the search field, which "/" and Ctrl-K lead to.

const form = document.querySelector('.search');
const field = form.elements.host;
const list = Object.assign(document.createElement('div'), { id: '_suggestions', className: 'sheet', hidden: true });
let asking;
let answered = Promise.resolve();

Object.assign(list, { role: 'listbox', ariaLabel: 'Hosts' });
Object.assign(field, { role: 'combobox', ariaAutoComplete: 'list', ariaExpanded: 'false' });
field.setAttribute('aria-controls', list.id);
form.append(list);

const chosen = () => (list.hidden ? null : list.querySelector('[aria-selected=true]'));

function choose(option) {
  for (const each of list.children) each.ariaSelected = String(each === option);
  field.setAttribute('aria-activedescendant', option?.id ?? '');
}

function optionFor({ name, url, color, about, ip }, index) {
  const option = Object.assign(document.createElement('a'), {
    href: url,
    id: `_host${index}`,
    role: 'option',
    tabIndex: -1,
  });
  const mark = Object.assign(document.createElement('span'), { className: `mark ${color ?? 'clear'}` });
  option.append(mark, name, Object.assign(document.createElement('small'), { textContent: about || ip }));
  return option;
}

function offer(hosts) {
  list.replaceChildren(...hosts.map(optionFor));
  list.hidden = hosts.length === 0;
  field.ariaExpanded = String(!list.hidden);
  choose(list.firstElementChild);
}

async function suggest() {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  try {
    const response = await fetch(`${form.action}?format=json&host=${encodeURIComponent(field.value)}`, { signal });
    offer(response.ok ? await response.json() : []);
  } catch {
    if (!signal.aborted) offer([]);
  }
}

field.addEventListener('input', () => (answered = suggest()));
field.addEventListener('keydown', async (event) => {
  if (event.key === 'Escape') field.blur();
  if (event.key === 'ArrowDown') choose(chosen()?.nextElementSibling ?? list.firstElementChild);
  else if (event.key === 'ArrowUp') choose(chosen()?.previousElementSibling ?? list.lastElementChild);
  else if (event.key !== 'Enter') return;
  event.preventDefault();
  if (event.key !== 'Enter') return;
  // A quick typist is here before the answer to the last letter.
  await answered;
  if (chosen()) location.assign(chosen().href);
  else form.submit();
});
field.addEventListener('blur', () => {
  asking?.abort();
  offer([]);
});
// The field must keep the focus, or the list would be gone before the click.
list.addEventListener('mousedown', (event) => event.preventDefault());

document.addEventListener('keydown', (event) => {
  const isTyping = event.target.matches('input:not([type=checkbox]), select, textarea');
  if (event.ctrlKey || event.metaKey ? event.key !== 'k' : event.key !== '/' || isTyping) return;
  event.preventDefault();
  field.focus();
  field.select();
});
