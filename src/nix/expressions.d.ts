/** The bundler turns a Nix file into its text. */
declare module "*.nix" {
  const text: string;
  export default text;
}
