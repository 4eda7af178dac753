// Reads addresses and networks as people type them, for feedback before the server has its say.
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

function parseAddress(text: string): Address | null {
  // The library also takes octal, short forms and zones, which the server refuses.
  const valid =
    ipaddr.IPv4.isValidFourPartDecimal(text) || (!text.includes('%') && ipaddr.IPv6.isValid(text));
  return valid ? ipaddr.parse(text) : null;
}

function parseNetwork(text: string): [Address, number] | null {
  const [, host = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (!address) return null;
  const bits = address.kind() === 'ipv4' ? 32 : 128;
  const length = prefix === undefined ? bits : Number(prefix);
  return length <= bits ? [address, length] : null;
}

export const isAddress = (text: string) => parseAddress(text) !== null;
export const isNetwork = (text: string) => parseNetwork(text) !== null;
export const isEverywhere = (entry: string) => parseNetwork(entry)?.[1] === 0;

/** Whether all of an address or network lies inside another network. */
export function isInside(entry: string, network: string) {
  const [inner, outer] = [parseNetwork(entry), parseNetwork(network)];
  if (!inner || !outer || inner[0].kind() !== outer[0].kind()) return false;
  return inner[1] >= outer[1] && inner[0].match(outer[0], outer[1]);
}

/** Whether two entries are one, however each is spelled. */
export function isSameEntry(left: string, right: string) {
  const spelling = (entry: string) => parseNetwork(entry)?.join('/') ?? entry;
  return spelling(left) === spelling(right);
}

/** A named network, as a rule refers to it. */
export const isName = (text: string) => /^@[\p{Alphabetic}\p{N}_-]{1,64}$/u.test(text);
export const isEntry = (text: string) => isNetwork(text) || isName(text);

/** A Chinese keyboard may give the wide form of the @. */
export const normalEntry = (text: string) => text.trim().replace(/^＠/, '@').toLowerCase();

/** The rule entry for a client. IPv6 hosts change their address daily, within one /64. */
export function entryFor(address: string) {
  if (!address.includes(':')) return address;
  return `${ipaddr.IPv6.networkAddressFromCIDR(`${address}/64`).toString()}/64`;
}

/** The distinct entries of a list separated by lines, spaces, commas or semicolons. */
export function splitEntries(text: string) {
  const entries = text.replace(/[ \t]*\/[ \t]*/g, '/').split(/[\s,;，；、]+/);
  return [...new Set(entries.filter(Boolean).map(normalEntry))];
}

/** The first address in a text, such as a pasted error message. */
export function findAddress(text: string) {
  for (const word of text.split(/[^\w:.]+/)) {
    // Also without the sentence's punctuation, and without a port.
    const spellings = [word, word.replace(/[.:]$/, ''), word.replace(/:\d+\.?$/, '')];
    const address = spellings.find(isAddress);
    if (address) return address;
  }
  return null;
}
