/* Runs inside the HTML report: draws the charts described in #charts, and sorts tables. */
const CHART_HEIGHT = 220;
const FEW_POINTS = 30;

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

/** The ends of a linear axis, which starts at zero so that a small wobble looks small. */
const fromZero = (_plot, _min, max) => [0, max > 0 ? max * 1.08 : 1];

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
    scales: {
      x: { time: false, range: (_plot, min, max) => (min === max ? [0, 2 * max || 1] : [min, max]) },
      y: chart.isLogarithmic ? { distr: 3, range: (_plot, min, max) => [min / 1.6, max * 1.6] } : { range: fromZero },
    },
    axes: [
      { ...axis(FORMATS[chart.x]), size: 30, space: 60, ...(chart.x === 'percentile' && { incrs: [1, 2, 3] }) },
      { ...axis(FORMATS[chart.y]), size: 62, ...(chart.isLogarithmic && { splits: logarithmicTicks }) },
    ],
    series: [
      { label: chart.x === 'seconds' ? 'time' : chart.x, value: shown(FORMATS[chart.x]) },
      ...chart.series.map((series) => ({
        label: series.label,
        stroke: color(`series-${series.color}`),
        width: 2,
        dash: series.isDashed ? [6, 4] : undefined,
        value: shown(FORMATS[chart.y]),
        points: {
          show: series.points.length < FEW_POINTS,
          size: series.isScatter ? 10 : 4,
          fill: color(`series-${series.color}`),
        },
        ...(series.isScatter && { paths: () => null }),
      })),
    ],
  };
  const tables = chart.series.map(({ points }) => [points.map(([x]) => x), points.map(([, y]) => y)]);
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
