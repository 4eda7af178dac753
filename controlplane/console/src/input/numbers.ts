// Reads a whole number as it was typed. Nothing is rounded, or moved into its range.

export interface Range {
  min: number;
  max: number;
}

/** `null` for an empty field, and the text itself if it is no whole number. */
export function parseWhole(typed: string) {
  // A Chinese keyboard may give wide digits.
  const text = typed.normalize('NFKC').trim();
  if (!text) return null;
  return /^\d{1,15}$/.test(text) ? Number(text) : typed;
}

export const isInRange = (value: unknown, { min, max }: Range) =>
  typeof value === 'number' && value >= min && value <= max;
