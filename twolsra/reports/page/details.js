// Choosing a mote, a link, a slice or a piece: it is shown on the map, and described beside it.

const moteButton = (mote) => button((from) => chooseMote(mote, { from }), ids[mote]);

function moteList(title, motes, { order = byName, note = () => "", first = 60 } = {}) {
  if (!motes.length) return [];
  const names = element("p.names");
  const more = growing(names, [...motes].sort(order), (mote) => element("span", moteButton(mote), note(mote), " "), first);
  return [element("div", element("h4", `${title} (${shown(motes.length)})`), names, more)];
}

let wayBack = null;

// `from` is the control that was used, and gives up the focus. With `stay`, the map does not move.
function choose(title, marks, content, { from, stay }) {
  chosen = { ...NOTHING, ...marks };
  const heading = Object.assign(element("h3", title), { tabIndex: -1 });
  if (!byId("details").contains(from ?? null)) wayBack = from;
  const back = wayBack ? [element("p", button(goBack, "↩ Back to the list"))] : [];
  byId("details").replaceChildren(heading, ...back, ...content);
  byId("details").scrollTop = 0;
  byId("key-cut").hidden = !chosen.cutOff.length;
  if (stay) redraw();
  else bringIntoView([...chosen.motes, ...chosen.cutOff, ...chosen.cutOffAnyway]);
  if (!from) return;
  heading.focus({ preventScroll: true });
  byId("explorer").scrollIntoView();
}

function goBack() {
  wayBack.focus({ preventScroll: true });
  wayBack.scrollIntoView({ block: "center" });
}

function chooseNothing() {
  chosen = NOTHING;
  byId("details").replaceChildren(element("p.hint", "Choose a mote on the map, or anything in a list, to see its details."));
  byId("key-cut").hidden = true;
  redraw();
}

function partners(pairs, mote, sides) {
  const found = [];
  for (let at = 0; at < pairs.length; at += 2) {
    for (const side of sides) if (pairs[at + side] === mote) found.push(pairs[at + 1 - side]);
  }
  return found;
}

const placeOf = (mote) => Object.entries(data.places).map(([axis, values]) => `${axis} ${values[mote]}`).join(", ");
const pinned = new Set(data.pinned);
const rolesOf = (mote) => [...(mote === data.sink ? ["sink"] : []), ...(pinned.has(mote) ? ["pinned"] : [])];

// A mote is shown close up, but as a weak point it is shown with all that it strands.
function chooseMote(mote, { asLoss, ...how }) {
  const cutOff = inRuns(lossOf.get(mote)?.runs ?? []);
  if (!how.stay && !asLoss) bringIntoView([mote]);
  const facts = columns.filter(({ name }) => name !== "level").map(({ name, values }) => tableRow([name, shown(values[mote])]));
  choose(ids[mote], { motes: [mote], cutOff }, [
    element("p", levelOf(mote), ...rolesOf(mote).map((role) => `, ${role}`)),
    element("p.hint", placeOf(mote)),
    ...moteList("Also at this spot", motesAt(mote).filter((other) => other !== mote)),
    ...moteList("Its loss strands", cutOff),
    element("table", ...facts),
    ...moteList("Linked at min power", partners(links.min, mote, [0, 1])),
    ...moteList("Linked by the plan", partners(links.added, mote, [0, 1])),
    ...moteList("Hears, but cannot answer", partners(links.oneWay, mote, [1])),
    ...moteList("Is heard, and not answered, by", partners(links.oneWay, mote, [0])),
  ], { ...how, stay: !asLoss });
}

const lossName = ({ ends }) => ends.map((mote) => ids[mote]).join(" ↔ ");

function chooseLoss(loss, from) {
  if (loss.ends.length === 1) return chooseMote(loss.ends[0], { from, asLoss: true });
  const cutOff = inRuns(loss.runs);
  const content = [...moteList("Its ends", loss.ends), ...moteList("Its loss strands", cutOff)];
  choose(`Link ${lossName(loss)}`, { motes: loss.ends, cutOff }, content, { from });
}

function chooseSlice(kind, slice, from) {
  const [cutOff, cutOffAnyway] = [inBits(slice.byPlan), inBits(slice.anyway)];
  lookAt(wholeSite());
  choose(`In ${kind} ${slice.label}`, { cutOff, cutOffAnyway }, [
    element("p", `${counted(slice.pieces, "piece")}, against ${slice.fullPower} at full power. The links drawn are those of the whole survey.`),
    ...moteList("Cut off by the plan", cutOff),
    ...moteList("Cut off even at full power, in dashed rings", cutOffAnyway),
  ], { from, stay: true });
}

const choosePiece = (motes, from) =>
  choose(`A piece of ${counted(motes.length, "mote")}`, { cutOff: motes }, moteList("Its motes", motes), { from });

chooseNothing();
