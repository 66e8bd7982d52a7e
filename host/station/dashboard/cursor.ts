// The path of a cursor that the first two outputs would move, as velocities.
import { COLOURS } from "../../evaluate/reports/page/colours.ts";

const MARGIN = 12;
const DOT_RADIUS = 5;

export function drawCursor(
  canvas: HTMLCanvasElement,
  velocityX: readonly number[],
  velocityY: readonly number[],
): void {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = canvas.getContext("2d");
  if (!context || velocityX.length === 0) return;
  context.scale(devicePixelRatio, devicePixelRatio);
  const [xs, ys] = [velocityX, velocityY].map((velocity) => {
    let position = 0;
    const path = velocity.map((value) => (position += value));
    const middle = (Math.min(...path) + Math.max(...path)) / 2;
    return path.map((value) => value - middle);
  });
  const scale = Math.min(
    (width / 2 - MARGIN) / Math.max(...xs, 1e-12),
    (height / 2 - MARGIN) / Math.max(...ys, 1e-12),
  );
  const pointAt = (step: number): [number, number] => [
    width / 2 + scale * xs[step],
    height / 2 - scale * ys[step],
  ];

  context.strokeStyle = context.fillStyle = COLOURS[0];
  context.lineWidth = 2;
  for (let step = 1; step < xs.length; step++) {
    context.globalAlpha = step / xs.length;
    context.beginPath();
    context.moveTo(...pointAt(step - 1));
    context.lineTo(...pointAt(step));
    context.stroke();
  }
  context.beginPath();
  context.arc(...pointAt(xs.length - 1), DOT_RADIUS, 0, 2 * Math.PI);
  context.fill();
}
