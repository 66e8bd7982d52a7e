import { expect, test } from "vitest";
import { formatHeader, formatRows } from "../../host/io/csv/format.ts";
import { openOutput } from "../../host/io/open.ts";
import { expectRefusal, rowsOf, save } from "./fixtures.ts";

test("writes clean times and seven significant digits", () => {
  expect(formatRows([0.19200000000000003], Float32Array.of(0.1, -0))).toBe("0.192,0.1,0\n");
  expect(formatRows([1.7e9 + 0.064], [1.23456789e-12, -123456789])).toBe(
    "1700000000.064,1.234568e-12,-123456800\n",
  );
});

test("names are inert in a spreadsheet, and come back unchanged", async () => {
  const names = ["=1+1", "'=x", "-2", "@a", 'say "a, b"', "l'été", "0", "time"];
  const header = formatHeader(names);
  expect(header).toBe(`time_s,'=1+1,''=x,'-2,'@a,"say ""a, b""",l'été,0,time\n`);
  const output = await openOutput(save(header + formatRows([0], new Float32Array(names.length))));
  expect(output.values.names).toEqual(names);
});

test("reads an output that a spreadsheet saved again", async () => {
  const output = await openOutput(save("\ufefftime_s;vx\r\n0,5;-1,5E-03\r\n;\r\n"));
  expect([...output.times]).toEqual([0.5]);
  expect(rowsOf(output.values)).toEqual([[-0.0015]]);
});

test.each([
  ["vx,vy\n1,2\n", /header of time_s/],
  ["time_s,vx,vy\n0,(1.5),2\n", /line 2, column 2/],
  ["time_s,vx\n0,1\n1,\n", /line 3, column 2/],
])("refuses %j", (content, message) => expectRefusal(openOutput(save(content)), message));
