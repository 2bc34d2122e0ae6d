/** The bundler copies these files beside the bundle, and gives their names. */
declare module "*.wasm" {
  const name: string;
  export default name;
}
declare module "*.ttf" {
  const name: string;
  export default name;
}
