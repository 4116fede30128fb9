// Moves points apart until none is nearer to another than `least`, within a box.
function separate(points, least, width, height) {
  const clamp = (value, most) => Math.max(least / 2, Math.min(most - least / 2, value));
  for (let round = 0, hasMoved = true; hasMoved && round < 400; round++) {
    hasMoved = false;
    points.forEach((a, i) => points.slice(0, i).forEach((b, j) => {
      const apart = Math.hypot(a[0] - b[0], a[1] - b[1]);
      if (apart >= least) return;
      // The slight turn lets a row of nodes give way sideways.
      const angle = Math.atan2(a[1] - b[1], a[0] - b[0]) + (apart ? 0.3 : 3) * Math.sin(7 * i + j);
      const push = [Math.cos(angle), Math.sin(angle)].map((part) => part * ((least - apart) / 2 + 0.3));
      for (const [point, sign] of [[a, 1], [b, -1]]) {
        [width, height].forEach((most, axis) => (point[axis] = clamp(point[axis] + sign * push[axis], most)));
      }
      hasMoved = true;
    }));
  }
}

// Fits a network to a width. `place` turns its nodes' places into pixels at which none covers another.
// `reach` has every place that must be in view, and `room` is the space round a node as a share of its radius.
function fitNetwork(count, reach, toScale, width, room = 0) {
  const range = (axis) => reach.reduce(([a, b], p) => [Math.min(a, p[axis]), Math.max(b, p[axis])], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = [range(0), range(1)];
  // On a narrow screen, a long network stands upright.
  const isUpright = !toScale && width < Math.min(600, 80 * count) && right - left > 1.3 * (top - bottom);
  const [across, up] = isUpright ? [top - bottom, right - left] : [right - left, top - bottom];
  const mostHeight = count <= 12 && !isUpright ? 400 : 600;
  const radius = count > 100 ? 3 : Math.max(7, Math.min(15, Math.sqrt((width * mostHeight) / count) / (5 + 2 * room)));
  const edge = radius * (1 + room) + 10;
  let wide = across > 1e-3 ? (width - 2 * edge) / across : Infinity;
  let high = Math.min(up > 1e-3 ? (mostHeight - 2 * edge) / up : Infinity, toScale ? Infinity : count <= 12 ? 150 : 400);
  if (toScale) wide = high = Math.min(wide, high) < Infinity ? Math.min(wide, high) : 1;
  else [wide, high] = [Math.min(wide, (count <= 12 ? 2 : 4) * high), Math.min(high, 4 * wide)];
  const least = radius * (2 + room) + 3;
  const height = Math.max(2 * edge + up * high, 110, count > 100 ? 0 : (2 * count * least ** 2) / width);
  const [middleX, middleY] = [(left + right) / 2, (bottom + top) / 2];
  const place = (places) => {
    const points = places.map(([x, y]) => (isUpright ? [y - middleY, x - middleX] : [x - middleX, middleY - y]))
      .map(([x, y]) => [width / 2 + x * wide, height / 2 + y * high]);
    if (count <= 100) separate(points, least, width, height);
    return points;
  };
  const back = ([x, y]) => [middleX + (x - width / 2) / wide, middleY - (y - height / 2) / high];
  return { radius, height, place, back, pixelsPerMetre: wide };
}

// Gives each label a place on or beside its link where it covers no node and no other label, if there is one.
function placeLabels(labels, points, radius, width, height) {
  const taken = points.map(([x, y]) => [x, y, radius + 1, radius + 1]);
  return labels.flatMap(([a, b, text]) => {
    const lines = text.replace(/<\/?b>/g, "").split("<br>");
    const [halfWidth, halfHeight] = [4 + 4 * Math.max(...lines.map((line) => line.length)), 3 + 8 * lines.length];
    const isSteep = Math.abs(points[a][1] - points[b][1]) > Math.abs(points[a][0] - points[b][0]);
    const aside = isSteep ? [halfWidth + radius + 2, 0] : [0, halfHeight + radius + 2];
    const [x, y] = [[0.5, 0], [0.35, 0], [0.65, 0], [0.5, -1], [0.5, 1]]
      .map(([share, side]) => [0, 1].map((i) => points[a][i] + share * (points[b][i] - points[a][i]) + side * aside[i]))
      .find(([x, y]) => x > halfWidth && x < width - halfWidth && y > halfHeight && y < height - halfHeight
        && taken.every((box) => Math.abs(x - box[0]) > halfWidth + box[2] || Math.abs(y - box[1]) > halfHeight + box[3])) ?? [];
    if (x === undefined) return [];
    taken.push([x, y, halfWidth, halfHeight]);
    return [{ at: [x, y], text }];
  });
}
