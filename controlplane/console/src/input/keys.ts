// Recognises API keys in typed text, so that one never ends up in a URL.

const SHAPES = [
  // The prefix alone, or a display form such as sk-AbCd...WxYz, is too short to match.
  /\bsk-[\w-]{5,}/i,
  // Without the prefix: a long unbroken run, or a long token with a digit (a UUID, say).
  /[a-z\d]{20,}|(?=[\w-]*\d)[\w-]{32,}/i,
  // Base64, whose + and / can break it into short runs.
  /^(?=.*\d)(?=.*[A-Z])(?:.*[=:])?[A-Za-z\d+/]{32,}=*$/,
];
// Chinese puts no spaces around a key. An invisible character stays, as it may be what is wrong.
const BETWEEN_WORDS = /[^\w.+/=:~!@#$%^\p{Cf}-]+/u;

const EMAIL = /^[\w.+-]+@[a-z\d-]+(?:\.[a-z\d-]+)+$/i;
/** Such as recommendationservice, BillingExporter or zhangsan2024. Random text is hardly ever so. */
const NAME = /^(?:[A-Z]?[a-z]+(?:[A-Z][a-z]{2,})*)?\d{0,4}$/;
const LONGEST_NAME = 31;

function isOrdinary(word: string) {
  const parts = word.split(/[-_.@+]/);
  if (/\bsk-/i.test(word) || parts.some(({ length }) => length > LONGEST_NAME)) return false;
  return EMAIL.test(word) || parts.every((part) => NAME.test(part));
}

/** The part of a text that has the shape of a key, such as the key in a pasted curl command. */
export function findKey(text: string) {
  const words = text
    .split(BETWEEN_WORDS)
    .map((word) => word.replace(/[.:!]+$/, ''))
    .filter((word) => !isOrdinary(word));
  const [word] = SHAPES.flatMap((shape) => words.filter((each) => shape.test(each)));
  // A name in front, as in KEY=… or x-api-key:…, is not part of it; base64 padding is.
  return word?.replace(/^.*[=:](?=[\w+/-]{8})/, '') ?? null;
}

/** Whether a text could be a key of a gateway with its own format, which only a look-up can tell. */
const couldBeKey = (text: string) => /^[!-~]{6,}$/.test(text) && !text.includes('...');

/** What to look up for a text: the key in it, and then all of it. */
export const keyCandidates = (text: string) =>
  [...new Set([findKey(text), couldBeKey(text) ? text : null])].filter((each) => each !== null);

/** The ends of a key, as they appear in its display form. Short keys give away less. */
export function maskKey(key: string) {
  const proper = key.replace(/^sk-/i, '');
  const shown = Math.min(4, Math.floor(proper.length / 6));
  return `${proper.slice(0, shown)}...${proper.slice(proper.length - shown)}`;
}
