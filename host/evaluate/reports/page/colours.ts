export const COLOURS = [
  "#0b6bcb",
  "#d9480f",
  "#2b8a3e",
  "#9c36b5",
  "#0c8599",
  "#e67700",
  "#c2255c",
  "#5c940d",
];
