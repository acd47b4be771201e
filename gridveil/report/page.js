// Draws the figures that page.py put into #data. All that depends on the screen's width is decided here.
"use strict";
(() => {
  const { edges, charts } = JSON.parse(document.getElementById("data").textContent);
  const periods = edges.length - 1;
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  const TICK_MINUTES = [1, 5, 15, 30, 60, 120, 180, 240, 360, 720, 1440, 2880];
  const PIXELS_PER_TICK = 54;
  const clock = edges.map((edge) => edge.split(" ").slice(0, 2));
  const minutes = clock.map(([day, time]) => Date.parse(`${day}T${time}Z`) / 60000);
  // On a touch screen a drag must scroll the page.
  const canZoom = !matchMedia("(pointer: coarse)").matches;

  // Time runs in periods, not in dates: so a repeated hour does not fold back, whatever the reader's own zone.
  function timeTicks([from, to], width) {
    const inView = [...edges.keys()].filter((edge) => edge >= from && edge <= to);
    const most = Math.max(2, Math.floor((width - 60) / PIXELS_PER_TICK));
    const tickvals =
      TICK_MINUTES.map((step) => inView.filter((edge) => minutes[edge] % step === 0)).find(
        (round) => round.length <= most && round.length >= Math.max(2, Math.min(most, inView.length) / 3),
      ) ?? inView.filter((_, place) => place % Math.ceil(inView.length / most) === 0);
    const ticktext = tickvals.map((edge, place) => {
      const [day, time] = clock[edge];
      const sameDay = place > 0 && day === clock[tickvals[place - 1]][0];
      return sameDay ? time : `${time}<br>${Number(day.slice(8))} ${MONTHS[day.slice(5, 7) - 1]}`;
    });
    return { tickvals, ticktext };
  }

  const lastRound = (chart) => Math.max(...chart.choices[0].map(({ trace }) => trace.x.at(-1)));

  function roundAxis(chart) {
    const last = lastRound(chart);
    return { title: { text: "round", standoff: 6 }, tickformat: ",d", ...(last <= 10 && { dtick: 1 }) };
  }

  function planeLayout(box) {
    const axis = { visible: false, fixedrange: true, range: [-1.05, 1.05], constrain: "domain" };
    const size = { width: box.clientWidth, height: box.clientHeight, margin: { l: 0, r: 0, t: 4, b: 4 } };
    return { ...size, showlegend: false, hovermode: false, xaxis: axis, yaxis: { ...axis, scaleanchor: "x" } };
  }

  function layoutOf(chart, box, range) {
    const axis = { gridcolor: "#edf0f3", zerolinecolor: "#aab3bd", automargin: true, ticks: "", ticklabelstandoff: 5 };
    if (chart.axis === "plane") return planeLayout(box);
    const xaxis =
      chart.axis === "rounds"
        ? roundAxis(chart)
        : { type: chart.axis === "periods" ? "category" : "linear", range, ...timeTicks(range, box.clientWidth) };
    const spike = { spikecolor: "#7b8794", spikethickness: -1, spikedash: "solid" };
    return {
      width: box.clientWidth,
      height: box.clientHeight,
      margin: { l: 46, r: 20, t: 8, b: 44 },
      font: { family: getComputedStyle(box).fontFamily, size: 12, color: "#5a6775" },
      showlegend: false,
      barmode: chart.axis === "rounds" ? "stack" : "group",
      // Gaps of under a pixel would show as bands.
      ...(chart.axis === "rounds" && box.clientWidth / lastRound(chart) < 8 && { bargap: 0 }),
      hovermode: chart.axis === "spans" ? "closest" : "x unified",
      hoverlabel: { namelength: 32, bgcolor: "#fff", bordercolor: "#e2e6ea", font: { color: "#1c2733" } },
      dragmode: canZoom && "zoom",
      xaxis: { ...axis, ...spike, zeroline: false, tickangle: 0, ...xaxis, ...chart.layout.xaxis },
      yaxis: {
        ...axis,
        fixedrange: true,
        rangemode: "tozero",
        exponentformat: "none",
        hoverformat: ",.6~r",
        ...chart.layout.yaxis,
      },
    };
  }

  // A step needs a point at the end of the last period too, and a thinner line where the steps crowd.
  function asSteps(trace, pixelsPerPeriod) {
    const line = { ...trace.line, width: trace.line.width * (pixelsPerPeriod < 5 ? 0.65 : 1) };
    return { ...trace, line, x: edges, y: [...trace.y, trace.y.at(-1)] };
  }

  function legendEntry({ name, colour, mark }) {
    const [entry, swatch] = [document.createElement("li"), document.createElement("i")];
    swatch.className = mark;
    swatch.style.color = colour;
    entry.append(swatch, name);
    return entry;
  }

  async function show(section, chart) {
    const [box, legend, picker] = [".chart", ".legend", "select"].map((part) => section.querySelector(part));
    let range = [0, periods];
    let drawnWidth;

    function draw() {
      const series = chart.choices[picker?.selectedIndex ?? 0];
      const pixelsPerPeriod = box.clientWidth / (range[1] - range[0]);
      const traces = series.map(({ trace }) => (chart.axis === "periods" ? asSteps(trace, pixelsPerPeriod) : trace));
      legend.replaceChildren(...series.filter(({ mark }) => mark).map(legendEntry));
      drawnWidth = box.clientWidth;
      const config = { displayModeBar: false, doubleClick: "autosize" };
      return Plotly.react(box, traces, layoutOf(chart, box, [...range]), config);
    }

    await draw();
    picker?.addEventListener("change", draw);
    new ResizeObserver(() => box.clientWidth !== drawnWidth && draw()).observe(box);
    box.on("plotly_relayout", (change) => {
      if (chart.axis === "rounds" || chart.axis === "plane") return;
      range = [change["xaxis.range[0]"] ?? 0, change["xaxis.range[1]"] ?? periods];
      draw();
    });
  }

  for (const [key, chart] of Object.entries(charts)) show(document.getElementById(key), chart);
})();
