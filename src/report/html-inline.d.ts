/** scripts/inline-plugin.js turns a part of the page into its text. */
declare module "*?inline" {
  const text: string;
  export default text;
}
