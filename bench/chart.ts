interface Group {
  title: string;
  /** One for each series, undefined where it lacks the job. */
  seconds: (number | undefined)[];
}

const COLOURS = ["#2563eb", "#eab308", "#cbd5e1", "#64748b"];
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [784, 156, 150, 48, 11, 14];

/** Groups of bars as SVG. Each group has a scale of its own, so that short jobs can be read beside long ones. */
export function chartOf(series: string[], groups: Group[]): string {
  const pitch = series.length * (BAR + 2) + GAP;
  const height = TOP + groups.length * pitch;
  const text = (x: number, y: number, content: string, more = ""): string =>
    `<text x="${x.toFixed(0)}" y="${y}"${more}>${content}</text>`;
  const box = (x: number, y: number, width: number, colour: string): string =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR}" rx="2" fill="${colour}"/>`;

  let x = LEFT;
  const legend = series.flatMap((name, i) => {
    const at = x;
    x += 44 + name.length * 6.5;
    return [box(at, 16, BAR, COLOURS[i]), text(at + 19, 27, name)];
  });
  const bars = groups.flatMap(({ title, seconds }, row) => {
    const top = TOP + row * pitch;
    const middle = top + (pitch - GAP) / 2 + 3;
    const bars = seconds.flatMap((each, series) => (each === undefined ? [] : [{ each, series }]));
    const scale = (WIDTH - LEFT - RIGHT) / Math.max(...bars.map(({ each }) => each));
    const first = top + ((seconds.length - bars.length) * (BAR + 2)) / 2;
    const versus = (each: number): string => {
      const times = each / bars[0].each;
      return times < 1 ? `, ${(1 / times).toFixed(1)}× faster` : `, ${times.toFixed(1)}× slower`;
    };
    return [
      text(LEFT - 12, middle, title, ' text-anchor="end" font-size="14"'),
      ...bars.flatMap(({ each, series }, i) => {
        const [y, label] = [first + i * (BAR + 2), `${each.toFixed(each < 1 ? 2 : 1)} s${i > 0 ? versus(each) : ""}`];
        return [box(LEFT, y, each * scale, COLOURS[series]), text(LEFT + each * scale + 6, y + 10, label)];
      }),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="system-ui, sans-serif" font-size="12" fill="#0f172a">`,
    "<title>Seconds for each job, on Lambent, DuckDB and Spark</title>",
    `<rect width="${WIDTH}" height="${height}" rx="8" fill="#fff"/>`,
    ...legend,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
