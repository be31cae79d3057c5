// What sets a sector's variables, in layers from causes on the left to effects on the right.
sdtwin.influenceDiagram = (model, members) => {
  const { element, shapes } = sdtwin;
  const [BOX, GAP, LETTERS, SPACE] = [124, 40, 20, 10];
  const LAGGED = ["smooth", "delay", "previous"];
  const moving = (variable) => !["constant", "table"].includes(variable.kind);
  const flows = new Set(model.variables.flatMap((variable) => variable.flows.map(([name]) => name)));

  // Loops are cut at stocks, and at any lag that would close one: there a variable appears twice.
  const nodes = new Map();
  const open = new Set();
  function place(variable, asSource) {
    const key = `${asSource}/${variable.name}`;
    if (nodes.has(key)) return nodes.get(key);
    const node = { variable, asSource, from: [], to: [] };
    nodes.set(key, node);
    if (asSource) return node;
    open.add(variable);
    for (const input of model.named(variable.inputs).filter(moving)) {
      const cause = place(input, input.kind === "stock" || open.has(input) || !members.includes(input));
      node.from.push(cause);
      cause.to.push(node);
    }
    open.delete(variable);
    return node;
  }
  const computed = members.filter((variable) => moving(variable) && !variable.flows.length);
  computed.sort((a, b) => LAGGED.includes(b.kind) - LAGGED.includes(a.kind)).forEach((variable) => place(variable, false));
  if (!nodes.size) return "";

  // Each variable stands as far right as its uses allow. A long link gets a slot in each layer it crosses.
  const depth = (node) => (node.depth ??= Math.max(0, ...node.to.map((use) => depth(use) + 1)));
  const last = Math.max(...[...nodes.values()].map(depth));
  const layers = Array.from({ length: last + 1 }, () => []);
  const join = (cause, effect) => (cause.after.push(effect), effect.before.push(cause));
  const slot = (node, layer, height) => (layers[layer].push(Object.assign(node, { layer, height, before: [], after: [] })), node);
  nodes.forEach((node) => slot(node, last - node.depth, shapes.height(node.variable.title, LETTERS) + 10));
  const routes = [...nodes.values()].flatMap((cause) => {
    const trunk = [cause];
    return cause.to.map((effect) => {
      while (trunk.at(-1).layer < effect.layer - 1) {
        trunk.push(slot({}, trunk.at(-1).layer + 1, 0));
        join(trunk.at(-2), trunk.at(-1));
      }
      const route = trunk.slice(0, effect.layer - cause.layer);
      join(route.at(-1), effect);
      return [...route, effect];
    });
  });

  // Sweep to and fro, moving each node toward the mean of its neighbours without overlap.
  const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;
  function settle(layer, side) {
    layer.forEach((node, i) => (node.wish = node[side].length ? mean(node[side].map(({ y }) => y ?? 0)) : node.y ?? 50 * i));
    layer.sort((a, b) => a.wish - b.wish);
    const blocks = [];
    for (const node of layer) {
      for (let block = [node]; ; block = [...blocks.pop(), ...block]) {
        let bottom = 0;
        const offsets = block.map(({ height }) => (bottom += height + SPACE) - (height + SPACE) / 2);
        const top = mean(block.map(({ wish }, i) => wish - offsets[i]));
        block.forEach((member, i) => (member.y = top + offsets[i]));
        const above = blocks.at(-1)?.at(-1);
        if (!above || above.y + (above.height + SPACE) / 2 <= top) {
          blocks.push(block);
          break;
        }
      }
    }
  }
  for (let sweep = 0; sweep < 9; sweep++) {
    (sweep % 2 ? layers : [...layers].reverse()).forEach((layer) => settle(layer, sweep % 2 ? "before" : "after"));
  }
  const top = Math.min(...layers.flat().map(({ y, height }) => y - height / 2)) - 4;
  layers.flat().forEach((node) => Object.assign(node, { x: 3 + node.layer * (BOX + GAP), y: node.y - top }));

  const links = routes.map(([cause, ...rest]) => {
    const steps = rest.map(({ x, y, variable }, i) =>
      `C${x - GAP / 2} ${(rest[i - 1] ?? cause).y} ${x - GAP / 2 - 6} ${y} ${x - 6} ${y}${variable ? "" : `H${x + BOX}`}`);
    return element("svg:path", { class: "link", d: `M${cause.x + BOX} ${cause.y}${steps.join("")}` });
  });
  const boxes = layers.flat().filter(({ variable }) => variable).flatMap((node) => {
    const { variable, x, y, height } = node;
    let kind = flows.has(variable.name) ? "flow" : "";
    if (LAGGED.includes(variable.kind)) kind = "lagged";
    if (variable.kind === "stock") kind = "stock";
    if (!members.includes(variable)) kind = "outside";
    const rx = ["stock", ...LAGGED].includes(variable.kind) ? 0 : 11;
    const box = shapes.link(model, variable, kind, element("svg:rect", { x, y: y - height / 2, width: BOX, height, rx }),
      shapes.label(variable.title, x + BOX / 2, y, LETTERS));
    const light = (on) => () => routes.forEach((route, i) => links[i].classList.toggle("lit", on && route.includes(node)));
    Object.assign(box, { onmouseenter: light(true), onmouseleave: light(false), onfocus: light(true), onblur: light(false) });
    return node.from.length ? [shapes.head(x, y, 7), box] : [box];
  });
  const height = Math.max(...layers.flat().map((node) => node.y + node.height / 2)) + 4;
  return shapes.frame("Influences", layers.length * (BOX + GAP) - GAP + 6, height, [...links, ...boxes]);
};
