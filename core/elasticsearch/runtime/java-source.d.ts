/** The build loads Java sources as text. */
declare module "*.java" {
  const source: string;
  export default source;
}
