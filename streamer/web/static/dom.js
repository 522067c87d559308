// Describes elements, and changes the document in place to match, so that focus, scrolling and an open menu
// survive an update. Strings only ever become text nodes: no name can be taken for markup.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

export function h(tag, properties, ...children) {
  const present = children.flat(Infinity).filter((each) => each || each === 0);
  return { tag, properties: properties ?? {}, children: present };
}

export function patch(parent, children) {
  const drawings = [];
  match(parent, children, drawings);
  // Last, as a drawing's room is known only once all around it is in place.
  const drawn = drawings.map(([node, draw]) => [node, draw(node)]);
  for (const [node, picture] of drawn) match(node, [picture], []);
}

function match(parent, children, drawings) {
  children.forEach((child, position) => {
    let node = parent.childNodes[position];
    const isText = typeof child !== "object";
    if (!node || (isText ? node.nodeType !== Node.TEXT_NODE : node.localName !== child.tag)) {
      const made = isText ? document.createTextNode("") : create(parent, child.tag);
      if (node) node.replaceWith(made);
      else parent.append(made);
      node = made;
    }
    if (!isText) update(node, child, drawings);
    else if (node.data !== String(child)) node.data = child;
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function create(parent, tag) {
  const isDrawing = tag === "svg" || parent.namespaceURI === SVG;
  return isDrawing ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

// `draw` gives the child of an element that must know its own size.
function update(node, { properties: { draw, ...properties }, children }, drawings) {
  const before = described.get(node) ?? {};
  described.set(node, properties);
  if (draw) drawings.push([node, draw]);
  else match(node, children, drawings); // first, as a menu's value must be among its options
  for (const name of Object.keys({ ...before, ...properties })) {
    const value = properties[name];
    if (name === "value") {
      if (node.value !== value && node !== document.activeElement) node.value = value ?? "";
    } else if (value !== before[name]) set(node, name, value);
  }
}

function set(node, name, value) {
  if (name.startsWith("on")) node[name] = value ?? null;
  else if (name.startsWith("--")) node.style.setProperty(name, value ?? "");
  else if (value === undefined || value === null || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value);
}
