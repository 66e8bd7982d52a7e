/** The bundle of ./page/main.ts. `npm run build` makes the module. */
declare const page: { readonly script: string; readonly style: string };
export default page;
