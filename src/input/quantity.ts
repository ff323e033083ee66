const DECIMAL = String.raw`(\d+(?:_\d+)*(?:\.\d+)?|\.\d+)`;

/** A number times its unit; NaN for anything else. */
export function withUnit(text: string, units: Readonly<Record<string, number>>): number {
  const [, digits, unit] = new RegExp(`^${DECIMAL}\\s*([a-zµ%]*)$`).exec(text.trim().toLowerCase()) ?? [];
  if (digits === undefined || !Object.hasOwn(units, unit)) return Number.NaN;
  const value = Number(digits.replaceAll('_', '')) * units[unit];
  // 1.1 × 1000 is not quite 1100 in floating point.
  return units[unit] === 1 ? value : Number(value.toPrecision(15));
}
