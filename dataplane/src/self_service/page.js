// Nothing is kept in the browser: the gateway's console shares this origin.
const byId = (id) => document.getElementById(id);
const WORDS = JSON.parse(byId('words').textContent);
const TONES = { moved: 'good', unchanged: 'good', allowed: 'good', device_allowed: 'good', waiting: 'note' };
const POLL_MILLIS = 5000;
const askUrl = `api/ask${location.search}`;
let poll;

async function call(url, options) {
  try {
    const { code, pass_for: passFor } = await (await fetch(url, options)).json();
    if (passFor) Object.assign(byId('pass-for'), { hidden: false }).lastChild.textContent = passFor;
    return code in WORDS ? code : 'unavailable';
  } catch {
    return 'unavailable';
  }
}

function show(place, code) {
  // A screen reader would read out the same words at each poll.
  if (place.dataset.code === code) return;
  place.dataset.code = code;
  place.className = TONES[code] ?? 'bad';
  const inLanguage = (lang, index) =>
    Object.assign(document.createElement('span'), { lang, textContent: WORDS[code][index] });
  place.replaceChildren(...['en', 'zh'].map(inLanguage));
}

function showOutcome(code) {
  show(byId('outcome'), code);
  byId('asking').hidden = ['waiting', 'allowed', 'device_allowed', 'declined', 'key_banned', 'bad_link'].includes(code);
  clearTimeout(poll);
  if (code === 'waiting') poll = setTimeout(lookForOutcome, POLL_MILLIS);
}

async function lookForOutcome() {
  const code = await call(askUrl);
  const known = byId('outcome').dataset.code;
  // A look that fails changes nothing about the ask.
  if (code !== 'unavailable' && code !== 'too_many_tries' && code !== 'not_asked') showOutcome(code);
  else if (known === 'waiting') showOutcome(code === 'not_asked' ? code : known);
}

// Most holders are sent their pass as a link, and may paste all of it.
const typedPass = () => byId('pass').value.split('#pass=').pop().trim();
// Anything else could be shell code, in a line that its reader is told to run.
const isPlain = (pass) => /^[A-Za-z0-9]+$/.test(pass);

function showCommand() {
  byId('shown-pass').textContent = isPlain(typedPass()) ? typedPass() : 'YOUR_PASS';
}

// A fragment reaches no server. It is taken out of the address bar, and only fills in the field.
function takePass() {
  const pass = new URLSearchParams(location.hash.slice(1)).get('pass');
  if (!pass) return;
  history.replaceState(null, '', location.pathname + location.search);
  byId('pass').value = pass;
  document.body.classList.add('filled');
  showCommand();
}

function onSubmit(form, button, act) {
  byId(form).addEventListener('submit', async (event) => {
    event.preventDefault();
    byId(button).disabled = true;
    await act();
    byId(button).disabled = false;
  });
}

onSubmit('move', 'allow', async () => {
  const options = { method: 'POST', headers: { authorization: `Bearer ${typedPass()}` } };
  const url = `api/allow${document.body.matches('.refused') ? location.search : ''}`;
  byId('pass-for').hidden = true;
  show(byId('moved'), isPlain(typedPass()) ? await call(url, options) : 'bad_pass');
  byId('moved').scrollIntoView({ block: 'nearest' });
  if (document.body.matches('.refused')) await lookForOutcome();
});
onSubmit('ask', 'send', async () => {
  const body = JSON.stringify({ message: byId('message').value });
  showOutcome(await call(askUrl, { method: 'POST', headers: { 'content-type': 'application/json' }, body }));
});
byId('pass').addEventListener('input', showCommand);
byId('pass').addEventListener('keydown', (event) => {
  // Enter would spend a move on an address that was not the refused one.
  if (event.key === 'Enter' && document.body.matches('.elsewhere')) event.preventDefault();
});
byId('language').addEventListener('click', () => {
  document.documentElement.lang = document.documentElement.lang === 'en' ? 'zh' : 'en';
});
addEventListener('hashchange', takePass);

takePass();
// The button is enough here, and the ask must fit on a phone's first screen.
if (document.body.matches('.refused.here')) byId('terminal').open = false;
if (document.body.matches('.refused')) lookForOutcome();
