// Plays a run on its topology. reports/html/player.py makes the data.
for (const player of document.querySelectorAll(".player")) {
  const run = JSON.parse(player.querySelector("script").textContent);
  const [svg, slider, button, clock] = ["svg", "input", "button", "output"].map((tag) => player.querySelector(tag));
  const radius = run.nodes.length <= 30 ? 13 : run.nodes.length <= 100 ? 9 : 3;
  const places = [...run.at, ...Object.values(run.tracks).flat()];
  const range = (axis) => places.reduce(([a, b], p) => [Math.min(a, p[axis]), Math.max(b, p[axis])], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = [range(0), range(1)];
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
    const [width, edge, time] = [svg.clientWidth, 2 * radius + 12, (step + 0.5) * run.step_s];
    const across = (width - 2 * edge) / (right - left || 1);
    const up = Math.min(across, 400 / (top - bottom || 1), run.to_scale ? Infinity : 130);
    const wide = run.to_scale ? up : Math.min(across, 2 * up);
    const at = run.nodes.map((_, row) => {
      const [x, y] = run.tracks[row]?.[step] ?? run.at[row];
      return [width / 2 + (x - (left + right) / 2) * wide, edge + (top - y) * up];
    });
    svg.style.height = `${2 * edge + (top - bottom) * up}px`;
    svg.replaceChildren();
    for (const [a, b] of run.links) add("path", { d: `M${at[a]}L${at[b]}`, stroke: "#d8dde3", "stroke-width": 1.5 });
    for (const [channel, near, on] of run.occupants) {
      const [name, fill] = run.channels[channel];
      for (const [cx, cy] of on[step] ? near.map((row) => at[row]) : []) {
        const look = { class: "occupied", cx, cy, r: 2 * radius, fill, opacity: 0.1 + on[step] / 400 };
        add("circle", look, `A primary user or jammer on ${name}`);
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
      const isDown = run.down[row]?.some(([from, until]) => from <= time && time < until);
      const height = (2.4 * radius * queued) / mostQueued;
      add("rect", { class: "backlog", x: x + radius + 2, y: y - height - 2, width: radius / 2, height, fill: "#8c564b" });
      const look = { class: isDown ? "node down" : "node", cx: x, cy: y, r: radius, fill: isDown ? "#d8dde3" : "#59636e" };
      add("circle", look, `Node ${node}: ${isDown ? "down" : `${queued} packets queued`}`);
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
  addEventListener("resize", draw);
  draw();
}
