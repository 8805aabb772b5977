"use strict";
// Transfers: arrows whose width goes by the amount, and a timeline. report.js calls these.

// The ego, or a member at which most arrows meet, goes in the middle, so that a fan looks like one.
function centerOf(flows) {
  if (flows.ego !== null) return flows.ego;
  const partners = Array.from({ length: flows.members }, () => new Set());
  for (const [a, b] of flows.arrows.filter(([a, b]) => a < flows.members && b < flows.members)) {
    partners[a].add(b);
    partners[b].add(a);
  }
  const most = Math.max(...partners.map((set) => set.size));
  return most > 2 && 2 * most >= flows.members ? partners.findIndex((set) => set.size === most) : null;
}

// The longest that a search of bounded effort finds among the members.
function longestCycle(flows) {
  const payees = Array.from({ length: flows.members }, (_, member) => flows.arrows.filter(([a, b]) => a === member && b < flows.members).map(([, b]) => b));
  let [best, steps] = [[], 20000];
  const extend = (path) => {
    for (const next of steps-- > 0 ? payees[path.at(-1)] : []) {
      if (next === path[0] && path.length > Math.max(2, best.length)) best = path;
      if (next > path[0] && !path.includes(next)) extend([...path, next]);
    }
  };
  payees.forEach((_, member) => extend([member]));
  return best;
}

// Around a center its payers come first. Otherwise a cycle runs along the circle.
function ringOrder(flows, center) {
  const left = new Set([...Array(flows.members).keys()].filter((member) => member !== center));
  if (center !== null) {
    const balance = (member) => flows.arrows.reduce((sum, [a, b]) => sum + (a === center && b === member) - (a === member && b === center), 0);
    return [...left].sort((a, b) => balance(a) - balance(b));
  }
  const order = longestCycle(flows);
  for (const member of order) left.delete(member);
  while (left.size) {
    const onward = flows.arrows.filter(([a, b]) => a === order.at(-1) && left.has(b)).sort((x, y) => y[2] - x[2]);
    order.push(onward[0]?.[1] ?? left.values().next().value);
    left.delete(order.at(-1));
  }
  return order;
}

function flowLayout(flows) {
  const center = centerOf(flows);
  const nodes = flows.nodes.map((label, i) => ({ label, x: 0, y: 0, size: i === center ? 11 : i < flows.members ? 7 : 4, parts: [] }));
  const put = (node, angle, radius) => Object.assign(node, { angle, x: radius * Math.cos(angle), y: radius * Math.sin(angle) });
  const order = ringOrder(flows, center);
  order.forEach((member, place) => put(nodes[member], Math.PI / 2 + (2 * Math.PI * (place + 0.5)) / order.length, 175));
  const outsiders = [...nodes.keys()].slice(flows.members).map((i) => {
    const [a, b] = flows.arrows.find(([a, b]) => a === i || b === i);
    return [nodes[i], nodes[a === i ? b : a].angle ?? 0];
  });
  const sharing = new Map();
  for (const pair of outsiders) sharing.set(pair[1], [...(sharing.get(pair[1]) ?? []), pair]);
  for (const group of sharing.values()) {
    group.forEach(([node, angle], place) => put(node, angle + 0.045 * (place - (group.length - 1) / 2), 250));
  }
  return { nodes, center };
}

// Bent a little, so that the arrows of two who pay each other do not cover one another.
function arrow(a, b, width, kind) {
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  const [dx, dy] = [(b.x - a.x) / length, (b.y - a.y) / length];
  const head = 7 + 1.5 * width;
  const tip = [b.x - dx * (b.size + 1), b.y - dy * (b.size + 1)];
  const base = [tip[0] - dx * head, tip[1] - dy * head];
  const bend = [(a.x + b.x) / 2 + dy * 7, (a.y + b.y) / 2 - dx * 7];
  const wing = (side) => [base[0] + side * dy * head * 0.4, base[1] - side * dx * head * 0.4];
  return [
    element("path", { d: `M${a.x},${a.y} Q${bend} ${base}`, "stroke-width": width, class: `flow ${kind}` }),
    element("polygon", { points: [tip, wing(1), wing(-1)].join(" "), class: `flow ${kind}` }),
  ];
}

function drawFlows(flows) {
  const drawing = byId("drawing");
  const { nodes, center } = flowLayout(flows);
  const largest = Math.max(...flows.arrows.map(([, , size]) => size)) || 1;
  const kindOf = (a, b) => (a >= flows.members || b >= flows.members ? "across" : b === center ? "in" : a === center ? "out" : center === null ? "within" : "aside");
  const layers = ["across", "aside", "within", "in", "out"];
  const parts = [...flows.arrows]
    .sort(([a, b], [c, d]) => layers.indexOf(kindOf(a, b)) - layers.indexOf(kindOf(c, d)))
    .flatMap(([a, b, size]) => {
      const made = arrow(nodes[a], nodes[b], 0.7 + 5 * Math.sqrt(size / largest), kindOf(a, b));
      made[0].append(element("title", {}, `${nodes[a].label} \u2192 ${nodes[b].label}: ${whole(size)}`));
      for (const end of [a, b]) nodes[end].parts.push(...made);
      return made;
    });
  const light = (node, isOn) => {
    drawing.classList.toggle("hovering", isOn);
    for (const made of node?.parts ?? []) made.classList.toggle("lit", isOn);
    byId("hover").textContent = isOn ? node.label : "Members are inside. Point at a node for its name and its flows.";
  };
  const circles = nodes.map((node, i) => {
    const made = element("circle", { cx: node.x, cy: node.y, r: node.size, class: i === center ? "has" : "" }, element("title", {}, node.label));
    if (i < flows.members) made.tabIndex = 0;
    for (const event of ["mouseenter", "focus"]) made.addEventListener(event, () => light(node, true));
    for (const event of ["mouseleave", "blur"]) made.addEventListener(event, () => light(node, false));
    return made;
  });
  drawing.replaceChildren(...parts, ...circles);
  drawing.classList.remove("dense");
  light(null, false);
  const drawn = flows.arrows.length;
  byId("sampled").textContent = flows.count === null ? `The drawing has ${whole(drawn)} flows of a sample of the members.` : drawn < flows.count ? `The drawing has ${whole(drawn)} of ${whole(flows.count)} flows, the largest of each kind.` : "";
}

// What comes in or stays within is above the line, and what goes out is below it.
function drawTimeline(flows) {
  const timeline = flows?.timeline;
  byId("timeline").parentElement.hidden = !timeline;
  if (!timeline) return;
  const highest = Math.max(...timeline.out, ...timeline.in.map((amount, step) => amount + timeline.within[step])) || 1;
  const width = 520 / timeline.in.length;
  const bars = timeline.in.flatMap((_, step) => {
    const [into, within, out] = ["in", "within", "out"].map((way) => (timeline[way][step] ? Math.max(1.5, (45 * timeline[way][step]) / highest) : 0));
    return [["within", -within, within], ["in", -within - into, into], ["out", 0, out]]
      .filter(([, , height]) => height)
      .map(([way, y, height]) => element("rect", { x: step * width, y, width: width - 1, height, class: way }, element("title", {}, `${way}: ${whole(timeline[way][step])}`)));
  });
  byId("timeline").replaceChildren(
    element("line", { x1: 0, x2: 520, y1: 0, y2: 0 }),
    ...bars,
    element("text", { x: 0, y: 62 }, timeline.start),
    element("text", { x: 520, y: 62, "text-anchor": "end" }, timeline.end),
  );
  const whose = flows.ego === null ? "The group's" : "The ego's";
  byId("timeline-caption").textContent = `${whose} transfers over time: in above the line, out below${flows.ego === null ? ", and black within" : ""}. The tallest bar is ${whole(highest)}.`;
}
