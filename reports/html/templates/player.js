// Plays a run on its topology. reports/html/player.py makes the data.
const SITE_LOOKS = {
  user: { d: "M0,-1L1,0.8H-1Z", fill: "#e69f00" },
  receiver: { d: "M-0.7,-0.7H0.7V0.7H-0.7Z", fill: "#fff", stroke: "#e69f00" },
  jammer: { d: "M-0.7,-0.7L0.7,0.7M-0.7,0.7L0.7,-0.7", stroke: "#7b52ab" },
};
for (const player of document.querySelectorAll(".player")) {
  const run = JSON.parse(player.querySelector("script").textContent);
  const [svg, slider, button, clock] = ["svg", "input", "button", "output"].map((tag) => player.querySelector(tag));
  const sites = run.sites.map(([, , place]) => place);
  const reach = [...run.at, ...sites, ...Object.values(run.tracks).flat()];
  const largest = (rows, of) => rows.flat().reduce((most, row) => Math.max(most, of(row)), 1);
  const [mostQueued, mostFrames] = [largest(run.backlogs, (count) => count), largest(run.sends, (send) => send[3])];

  const add = (tag, attributes, title, parent = svg) => {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (title) (tag === "text" ? element : add("title", {}, "", element)).textContent = title;
    return element;
  };

  const draw = () => {
    const step = slider.valueAsNumber;
    const [width, time] = [svg.clientWidth, (step + 0.5) * run.step_s];
    const fit = fitNetwork(run.nodes.length + sites.length, reach, run.to_scale, width, 0.6 + 0.3 * Math.min(3, run.occupants.length));
    const { radius } = fit;
    const at = fit.place([...run.nodes.map((_, row) => run.tracks[row]?.[step] ?? run.at[row]), ...sites]);
    const isDown = (row) => run.down[row]?.some(([from, until]) => from <= time && time < until);
    svg.style.height = `${fit.height + (run.to_scale ? 26 : 0)}px`;
    svg.replaceChildren();
    if (run.to_scale) {
      const most = width / 4 / fit.pixelsPerMetre;
      const metres = [5, 2, 1].map((lead) => lead * 10 ** Math.floor(Math.log10(most))).find((length) => length <= most);
      const [length, y] = [metres * fit.pixelsPerMetre, fit.height + 14];
      add("path", { class: "scale", d: `M2,${y - 4}v4h${length}v-4`, stroke: "#59636e", fill: "none" });
      add("text", { class: "scale", x: length + 8, y: y - 2, "font-size": 12 }, `${+metres.toPrecision(1)} m`);
    }
    for (const [a, b, edges] of run.links) {
      if (isDown(a) || isDown(b) || edges.filter((edge) => edge <= step).length % 2 === 0) continue;
      const look = { class: "link", d: `M${at[a]}L${at[b]}`, stroke: "#c5cad1", "stroke-width": 1.5 };
      add("path", look, `Link ${run.nodes[a]}-${run.nodes[b]}`);
    }
    run.sites.forEach(([kind, name], row) => {
      const transform = `translate(${at[run.nodes.length + row]}) scale(${Math.max(7, 0.8 * radius)})`;
      add("path", { class: `site ${kind}`, transform, "stroke-width": 0.3, ...SITE_LOOKS[kind] }, name);
    });
    // Rings lie one outside another and are opaque, so that two colours never make a third.
    const rings = run.nodes.map(() => 0);
    for (const [channel, near, on, who] of run.occupants) {
      const [name, stroke] = run.channels[channel];
      for (const row of on[step] ? near : []) {
        const [[cx, cy], r] = [at[row], radius * (1.25 + 0.35 * rings[row]++)];
        const dashes = who === "A jammer" ? { "stroke-dasharray": "4 3" } : {};
        const look = { class: "occupied", cx, cy, r, fill: "none", stroke, "stroke-width": radius / 4, ...dashes };
        add("circle", look, `${who} on ${name}, for ${on[step]}% of this step`);
      }
    }
    for (const [a, b, channel, frames] of run.sends[step]) {
      const [dx, dy] = [0, 1].map((axis) => at[b][axis] - at[a][axis]);
      const [thick, tip] = [1 + (radius / 4) * (frames / mostFrames), Math.hypot(dx, dy) - radius];
      const neck = tip - 3 * thick - 2;
      const points = `0,${-thick} ${neck},${-thick} ${neck},${-2.5 * thick} ${tip},0 ${neck},${2.5 * thick} ${neck},${thick} 0,${thick}`;
      const transform = `translate(${at[a]}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
      const [name, fill] = run.channels[channel];
      add("polygon", { class: "send", points, transform, fill }, `${run.nodes[a]} → ${run.nodes[b]} on ${name}: ${frames} frames`);
    }
    run.nodes.forEach((node, row) => {
      const [[x, y], queued] = [at[row], run.backlogs[step][row]];
      const isOff = isDown(row);
      const height = (1.6 * radius * queued) / mostQueued;
      add("rect", { class: "backlog", x: x + radius + 2, y: y - height - 2, width: radius / 2, height, fill: "#8c564b" });
      const look = { class: isOff ? "node down" : "node", cx: x, cy: y, r: radius, fill: isOff ? "#d8dde3" : "#59636e" };
      add("circle", look, `Node ${node}: ${isOff ? "down" : `${queued} packets queued`}`);
      if (radius > 3) add("text", { x, y, "font-size": node < 100 ? radius : 0.6 * radius }, String(node));
    });
    clock.value = `${(step * run.step_s).toFixed(run.step_s < 1 ? 2 : 0)} s`;
  };

  let timer = null;
  const play = (isOn) => {
    clearInterval(timer);
    timer = isOn ? setInterval(advance, 100) : null;
    button.textContent = isOn ? "Pause" : "Play";
  };
  const advance = () => {
    slider.value = (slider.valueAsNumber + 1) % run.sends.length;
    draw();
  };
  button.onclick = () => play(!timer);
  slider.oninput = draw;
  addEventListener("refit", draw);
  draw();
}
