// The map. The user's text reaches the page only through textContent, and never reaches Plotly,
// which would read markup in it.
(() => {
  const byId = (id) => document.getElementById(id);
  const points = JSON.parse(byId("points").textContent);
  const [map, tip, search, status] = ["map", "tip", "search", "status"].map(byId);
  const buttons = [...byId("legend").children];
  const everyPoint = points.x.map((_, i) => i);
  const LISTED = 50;
  const LABEL_PIXELS = [30, 20];
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const haystacks = everyPoint.map((i) => plain(points.cells[i].join("\n")));
  const size = Math.max(3.5, Math.min(9, 220 / Math.sqrt(everyPoint.length)));
  let selected = null;
  let lit = everyPoint;

  function element(tag, text = "", className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  function picture(i) {
    return Object.assign(element("img"), { src: points.pictures[i], alt: "" });
  }

  const title = (cluster) => `${cluster}: ${points.names[cluster]}`;

  function trace(some, marker, hoverinfo) {
    const [x, y] = [points.x, points.y].map((values) => some.map((i) => values[i]));
    return { type: "scatter", mode: "markers", x, y, customdata: some, marker, hoverinfo };
  }

  // A cluster may lie in several patches, so its middle could be among another's points.
  function densest(all) {
    const some = all.filter((_, place) => place % Math.ceil(all.length / 60) === 0);
    const gap = (i, j) => Math.hypot(points.x[i] - points.x[j], points.y[i] - points.y[j]);
    const crowding = some.map((i) => some.reduce((sum, j) => sum + Math.min(gap(i, j), 0.1), 0));
    return some[crowding.indexOf(Math.min(...crowding))];
  }

  // Each cluster's number, where it is densest. One that would cover another is left out.
  function labels() {
    const members = new Map();
    for (const i of lit) {
      const cluster = points.cluster[i];
      if (!members.has(cluster)) members.set(cluster, []);
      members.get(cluster).push(i);
    }
    const span = (axis) => map.layout?.[axis]?.range ?? [0, 1];
    const [[left, right], [bottom, top]] = ["xaxis", "yaxis"].map(span);
    const gapX = (LABEL_PIXELS[0] * (right - left)) / map.clientWidth;
    const gapY = (LABEL_PIXELS[1] * (top - bottom)) / map.clientHeight;
    const placed = [];
    for (const [cluster, some] of [...members].sort((a, b) => a[0] - b[0])) {
      const [x, y] = [points.x, points.y].map((values) => values[densest(some)]);
      const isInView = x > left && x < right && y > bottom && y < top;
      if (isInView && placed.every((p) => Math.abs(p.x - x) > gapX || Math.abs(p.y - y) > gapY)) {
        const font = { size: members.size > 40 ? 10 : 14, color: "#111", weight: 700 };
        placed.push({ x, y, text: String(cluster), showarrow: false, yshift: 11, font });
      }
    }
    return byId("numbers").checked ? placed : [];
  }

  function draw() {
    const isLit = new Set(lit);
    const color = lit.map((i) => points.colors[points.cluster[i]]);
    const isFew = lit.length < everyPoint.length / 4;
    const traces = [
      trace(everyPoint.filter((i) => !isLit.has(i)), { size, color: "#e3e3e3" }, "skip"),
      trace(lit, { size: size + 2 * isFew, color, opacity: 0.8 }, "none"),
    ];
    const axis = (name) => ({ visible: false, range: map.layout?.[name].range ?? [-0.04, 1.04] });
    const layout = {
      xaxis: axis("xaxis"),
      yaxis: axis("yaxis"),
      margin: { l: 0, r: 0, t: 24, b: 0 }, // Or the tool bar would cover points.
      showlegend: false,
      hovermode: "closest",
      annotations: labels(),
    };
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
    return Plotly.react(map, traces, layout, { responsive: true, displaylogo: false, modeBarButtons });
  }

  function listMatches(some) {
    const table = element("table");
    const addRow = (tag, cells) => {
      const row = table.insertRow();
      row.append(...cells.map((cell) => element(tag, cell)));
      return row;
    };
    addRow("th", [points.rowHeading, "Cluster", ...points.header]);
    for (const i of some.slice(0, LISTED)) {
      const row = addRow("td", [points.row[i], title(points.cluster[i]), ...points.cells[i]]);
      if (points.pictures.length) row.insertCell().append(picture(i));
    }
    byId("matches").replaceChildren(...(some.length ? [table] : []));
  }

  function update() {
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const has = (text) => words.every((word) => text.includes(word));
    const isNamed = points.names.map((name) => has(plain(name)));
    const found = everyPoint.filter(
      (i) => has(haystacks[i]) || isNamed[points.cluster[i]] || plain(points.row[i]) === words.join(" "),
    );
    const clusters = new Set(found.map((i) => points.cluster[i]));
    lit = found.filter((i) => selected === null || points.cluster[i] === selected);
    for (const button of buttons) {
      const cluster = Number(button.value);
      button.hidden = !clusters.has(cluster) && cluster !== selected;
      button.setAttribute("aria-pressed", cluster === selected);
    }
    const count = (some) => some.length.toLocaleString("en");
    status.replaceChildren(`${count(lit)} of ${count(everyPoint)} drawn rows`);
    if (selected !== null) {
      const link = Object.assign(element("a", title(selected)), { href: `#cluster-${selected}` });
      status.append(", in ", link);
    }
    listMatches(words.length || selected !== null ? lit : []);
    return draw();
  }

  function select(cluster) {
    selected = cluster === selected ? null : cluster;
    update();
  }

  function showTip({ points: [{ customdata: i }], event }) {
    const misfit = points.misfits[i];
    const row = `${points.rowHeading} ${points.row[i]}`;
    const facts = `${row}, margin ${points.margin[i]}${misfit ? `: ${misfit}` : ""}`;
    tip.replaceChildren(element("b", title(points.cluster[i])), element("div", facts, "faint"));
    if (points.pictures.length) tip.append(picture(i));
    points.header.forEach((name, column) => {
      const line = element("div");
      line.append(element("span", `${name}: `, "faint"), points.cells[i][column]);
      if (points.cells[i][column]) tip.append(line);
    });
    tip.hidden = false;
    const fitsRight = event.clientX + 16 + tip.offsetWidth < innerWidth;
    const x = fitsRight ? event.clientX + 16 : event.clientX - 16 - tip.offsetWidth;
    tip.style.left = `${Math.max(0, x)}px`;
    tip.style.top = `${Math.max(0, Math.min(event.clientY + 12, innerHeight - tip.offsetHeight))}px`;
  }

  function openTarget() {
    byId(location.hash.slice(1))?.querySelector("details")?.setAttribute("open", "");
  }

  byId("explorer").hidden = false;
  for (const button of buttons) button.onclick = () => select(Number(button.value));
  let typing;
  search.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(update, 150);
  };
  byId("numbers").onchange = draw;
  addEventListener("hashchange", openTarget);
  addEventListener("beforeprint", () => {
    for (const details of document.querySelectorAll("details")) details.open = true;
  });
  openTarget();
  update().then(() => {
    map.on("plotly_hover", showTip);
    map.on("plotly_unhover", () => (tip.hidden = true));
    map.on("plotly_click", ({ points: [point] }) => select(points.cluster[point.customdata]));
    map.on("plotly_relayout", (change) => {
      if (!("annotations" in change)) Plotly.relayout(map, { annotations: labels() });
    });
  });
})();
