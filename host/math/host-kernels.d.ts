/** The kernels that only the host calls, in base64. `npm run build` makes the module. */
declare const kernels: string;
export default kernels;
