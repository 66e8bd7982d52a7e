/** The two builds of the kernels, in base64. `npm run build` makes the module. */
declare const kernels: { readonly simd: string; readonly scalar: string };
export default kernels;
