/* Runs inside the HTML report: draws the charts described in #charts, and sorts tables. */
const CHART_HEIGHT = 240;
const FEW_POINTS = 30;
const SERIES_COLORS = 8;

const trim = (value) => String(Number(value.toPrecision(3)));

function withPrefix(value, prefixes) {
  const power = Math.min(prefixes.length - 1, Math.max(0, Math.floor(Math.log10(Math.abs(value) || 1) / 3)));
  return trim(value / 1000 ** power) + prefixes[power];
}

const FORMATS = {
  count: (value) => withPrefix(value, ['', 'k', 'M', 'G']),
  rate: (value) => `${FORMATS.count(value)}/s`,
  bytes: (value) => withPrefix(value, [' B', ' kB', ' MB', ' GB', ' TB']),
  ms: (value) => (value >= 1000 ? `${trim(value / 1000)} s` : `${trim(value)} ms`),
  share: (value) => `${trim(100 * value)}%`,
  seconds: (value) => `${Number(value.toFixed(1))} s`,
  percentile: (nines) => `p${Number((100 * (1 - 10 ** -nines)).toFixed(Math.max(0, Math.ceil(nines) - 1)))}`,
};

const clockTime = (chart, seconds) => new Date(chart.startedAt + 1000 * seconds).toISOString().slice(11, 19);

/** A linear axis starts at zero, so that a small wobble looks small. Either kind takes in the chart's limits. */
function rangeOfY(chart, min, max) {
  const limits = (chart.limits ?? []).map(({ y }) => y);
  const [low, high] = [Math.min(min, ...limits), Math.max(max, ...limits)];
  if (chart.isLogarithmic) return [low / 1.6, high * 1.6];
  return [0, chart.y === 'share' ? 1.05 : high * 1.08 || 1];
}

function rangeOfX(chart, min, max) {
  if (chart.x === 'category') return [-0.3, chart.categories.length - 0.7];
  if (chart.x === 'percentile') return [min, max];
  return [0, (chart.x === 'rate' ? 1.06 * max : max) || 1];
}

/** Limits, marks, and the lines whose points have labels. */
function drawOverlay(plot, chart, color) {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  const at = (x, y) => [plot.valToPos(x, 'x', true), plot.valToPos(y, 'y', true)];
  const line = (points, stroke, dash, width) => {
    ctx.strokeStyle = ctx.fillStyle = stroke;
    ctx.lineWidth = width * scale;
    ctx.setLineDash(dash.map((length) => length * scale));
    ctx.beginPath();
    for (const point of points) ctx.lineTo(...point);
    ctx.stroke();
  };
  const write = (text, x, y) => {
    const isAtEdge = x + ctx.measureText(text).width + 6 * scale > bbox.left + bbox.width;
    ctx.textAlign = isAtEdge ? 'right' : 'left';
    ctx.fillText(text, x + (isAtEdge ? -5 : 5) * scale, y);
  };
  ctx.save();
  ctx.font = `${11 * scale}px system-ui, sans-serif`;
  ctx.textBaseline = 'bottom';
  for (const { y, label } of chart.limits ?? []) {
    const [, height] = at(0, y);
    line(
      [
        [bbox.left, height],
        [bbox.left + bbox.width, height],
      ],
      color('bad'),
      [5, 4],
      1,
    );
    write(label, bbox.left, height - 2 * scale);
  }
  for (const [index, { x, label }] of (chart.marks ?? []).entries()) {
    const [place] = at(x, 1);
    line(
      [
        [place, bbox.top],
        [place, bbox.top + bbox.height],
      ],
      color('muted'),
      [2, 3],
      1,
    );
    write(label, place, bbox.top + 12 * scale * (1 + (index % 3)));
  }
  for (const [index, series] of chart.series.entries()) {
    if (!series.pointLabels || !plot.series[index + 1].show) continue;
    const points = series.points.map(([x, y]) => at(x, y));
    line(points, seriesColor(series, color), [], 2);
    for (const [place, [x, y]] of points.entries()) write(series.pointLabels[place], x, y - 3 * scale);
  }
  ctx.restore();
}

const seriesColor = (series, color) => color(`series-${series.color % SERIES_COLORS}`);

/** Powers of ten on a logarithmic axis, with the 2s and 5s too where there is room. */
function logarithmicTicks(_plot, _axis, min, max) {
  const ticks = [];
  for (let power = Math.floor(Math.log10(min)); power <= Math.log10(max); power++) {
    for (const factor of max / min > 300 ? [1] : [1, 2, 5]) ticks.push(factor * 10 ** power);
  }
  return ticks.filter((tick) => tick >= min && tick <= max);
}

function drawChart(element, chart) {
  const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
  const shown = (format) => (_plot, value) => (value === null || value === undefined ? '-' : format(value));
  const formatX = FORMATS[chart.x] ?? ((place) => chart.categories[place]);
  const axis = (format) => ({
    stroke: color('muted'),
    grid: { stroke: color('line'), width: 1 },
    ticks: { show: false },
    values: (_plot, ticks) => ticks.map(format),
    filter: (_plot, ticks) => ticks,
  });
  const options = {
    width: element.clientWidth,
    height: CHART_HEIGHT,
    padding: [10, 26, 0, 0],
    hooks: { draw: [(plot) => drawOverlay(plot, chart, color)] },
    scales: {
      x: { time: false, range: (_plot, min, max) => rangeOfX(chart, min, max) },
      y: { distr: chart.isLogarithmic ? 3 : 1, range: (_plot, min, max) => rangeOfY(chart, min, max) },
    },
    axes: [
      {
        ...axis(chart.startedAt ? (x) => `${formatX(x)}\n${clockTime(chart, x)}` : formatX),
        size: chart.startedAt ? 44 : 30,
        space: 70,
        ...(chart.x === 'percentile' && { incrs: [1, 2, 3] }),
        ...(chart.x === 'category' && { splits: () => [...chart.categories.keys()] }),
      },
      { ...axis(FORMATS[chart.y]), size: 62, ...(chart.isLogarithmic && { splits: logarithmicTicks }) },
    ],
    series: [
      {
        label: { seconds: 'time', category: 'at', bytes: 'size' }[chart.x] ?? chart.x,
        value: shown(chart.startedAt ? (x) => `${formatX(x)}, ${clockTime(chart, x)} UTC` : formatX),
      },
      ...chart.series.map((series) => ({
        label: series.label,
        stroke: seriesColor(series, color),
        width: 2,
        dash: series.isDashed ? [6, 4] : undefined,
        value: shown(FORMATS[chart.y]),
        points: {
          show: series.points.length < FEW_POINTS,
          size: series.isScatter ? 10 : series.pointLabels ? 7 : 4,
          fill: seriesColor(series, color),
        },
        ...((series.isScatter || series.pointLabels) && { paths: () => null }),
      })),
    ],
  };
  const tables = chart.series
    .map(({ points }) => points.toSorted(([a], [b]) => a - b))
    .map((points) => [points.map(([x]) => x), points.map(([, y]) => y)]);
  return new uPlot(options, uPlot.join(tables), element);
}

function drawCharts() {
  const charts = JSON.parse(document.getElementById('charts').textContent);
  for (const [index, element] of document.querySelectorAll('.chart').entries()) {
    let plot = drawChart(element, charts[index]);
    new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: CHART_HEIGHT })).observe(element);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => {
      plot.destroy();
      plot = drawChart(element, charts[index]);
    });
  }
}

function sortBy(heading) {
  const isText = heading.classList.contains('text');
  const before = heading.getAttribute('aria-sort') ?? (isText ? 'descending' : 'ascending');
  const direction = before === 'ascending' ? -1 : 1;
  const textOf = (row) => row.cells[heading.cellIndex].textContent;
  const figureOf = (row) => Number(textOf(row).replaceAll(',', '')) || 0;
  const compare = (a, b) => (isText ? textOf(a).localeCompare(textOf(b)) : figureOf(a) - figureOf(b));
  const [body] = heading.closest('table').tBodies;
  body.append(...[...body.rows].sort((a, b) => direction * compare(a, b)));
  for (const other of heading.parentElement.cells) other.removeAttribute('aria-sort');
  heading.setAttribute('aria-sort', direction === 1 ? 'ascending' : 'descending');
}

for (const button of document.querySelectorAll('th button')) {
  button.addEventListener('click', () => sortBy(button.parentElement));
}
drawCharts();
