// Numbers for people. Amounts can exceed 2^53, so they are BigInt throughout.

export const number = (value) => BigInt(value).toLocaleString('en-US');

export const count = (value, noun) => `${number(value)} ${noun}${BigInt(value) === 1n ? '' : 's'}`;

export const signed = (value) => (value < 0n ? `−${number(-value)}` : `${value > 0n ? '+' : ''}${number(value)}`);

export const percent = (fraction) => `${(100 * fraction).toFixed(3)}%`;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The integers from first to last. */
export const range = (first, last) => Array.from({ length: Math.max(last - first + 1, 0) }, (_, i) => first + i);

export function bytes(size) {
  const units = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
  const power = clamp(Math.floor(Math.log2(size) / 10), 0, units.length - 1);
  return `${(size / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

/** A length of time in its two largest units, as the CLI writes it: "29d 23h". */
export function duration(ms) {
  const units = [['d', 86_400], ['h', 3600], ['m', 60], ['s', 1]];
  const major = units.findIndex(([, length], i) => i < 3 && ms / 1000 >= length - units[i + 1][1] / 2);
  if (major < 0) return `${Math.max(Math.round(ms / 1000), 1)}s`;
  const [[name, length], [minorName, minorLength]] = units.slice(major);
  const minors = Math.round(ms / 1000 / minorLength);
  const rest = minors % (length / minorLength);
  return `${Math.floor(minors / (length / minorLength))}${name}${rest ? ` ${rest}${minorName}` : ''}`;
}

/** A moment in the reader's time zone, with its year unless that is this one. */
export const dateTime = (date, { seconds } = {}) => date.toLocaleString('en-GB', {
  year: date.getFullYear() === new Date().getFullYear() ? undefined : 'numeric',
  month: 'short', day: 'numeric', hour: '2-digit', minute: '2-digit', second: seconds ? '2-digit' : undefined,
});

export const hex = (base64) => Array.from(atob(base64), (c) => c.charCodeAt(0).toString(16).padStart(2, '0')).join('');

export const shortAddress = (address) => (address.length > 22 ? `${address.slice(0, 12)}…${address.slice(-5)}` : address);
