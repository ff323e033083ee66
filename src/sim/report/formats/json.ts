/** JSON.stringify leaves these as they are, and a terminal may act on them. */
const UNESCAPED_CONTROLS = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

export function renderJson(report: object, isOneLine = false): string {
  const json = JSON.stringify(report, null, isOneLine ? 0 : 2);
  return `${json.replace(UNESCAPED_CONTROLS, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}
