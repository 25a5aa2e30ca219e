// Numbers as the book writes them.

const WHOLE = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
const ROUGH = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });

/** @param {number} value */
export const whole = (value) => WHOLE.format(value);

/** @param {number} value */
export const rough = (value) => ROUGH.format(value);

/** @param {number} power in W */
export const watts = (power) => (power < 0.9995 ? `${rough(1e3 * power)} mW` : `${rough(power)} W`);

/** @param {number} dbm */
export const fromDbm = (dbm) => 10 ** (dbm / 10 - 3);

/** @param {number[]} values */
export const sum = (values) => values.reduce((total, value) => total + value, 0);
