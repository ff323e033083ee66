/** Text without whatever stands before the `@` of a URL in it. The URL need not be a valid one. */
export function withoutCredentials(text: string): string {
  return text.replace(/(:\/\/)[^\n]*@/g, '$1');
}
