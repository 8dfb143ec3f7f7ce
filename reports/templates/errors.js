// The table of one call set's errors. It is drawn a few rows at a time from the packed columns.
const FIRST_ROWS = 20, MORE_ROWS = 200, LONGEST_ALLELE = 14, FIRST_BASES = 8;
const WHOLE_NUMBERS = new Set(["row", "rank", "error", "cause", "position", "other_position", "depth", "finding", "only"]);
const list = { callSet: 0, errors: [], matching: [], shown: FIRST_ROWS, selection: null, column: null, sign: 1, opened: 0 };

const brief = (allele) => (allele.length > LONGEST_ALLELE ? `${allele.slice(0, FIRST_BASES)}\u2026(${allele.match(/\((\d+) long/)?.[1] ?? allele.length})` : allele);
const typeWords = (error) => ({ I: "indel insertion", D: "indel deletion", C: "indel complex" })[error.shape[0]] ?? "snp snv";
const bareName = (contig) => contig.toLowerCase().replace(/^chr/, "");
// A genotype's numbers are those of its own record, which may not be the row's.
function genotypeText(record, error) {
  if (!record) return "\u2013";
  return record.ref === error.ref && record.alt === error.alt ? record.genotype : `${record.genotype}, other ALT`;
}
const hasReads = (error) => drawings[list.callSet]?.[error.row] !== undefined;
const placeCell = (error) => html("button", { class: "link" }, `${error.contig}:`, html("wbr"), html("span", { class: "whole" }, String(error.position)));
const tags = (error) => [hasReads(error) && "reads", error.only && "only here"].filter(Boolean);

// A column sorts by its text unless it has a key. Narrow screens leave out the minor ones.
const COLUMNS = [
  { title: "Position", style: "place", text: (error) => `${error.contig}:${error.position}`, cell: placeCell, key: (error) => error.row },
  { title: "Alleles", style: "alleles", text: (error) => `${brief(error.ref)}>${brief(error.alt)}` },
  { title: "Error", text: (error) => ERROR_KINDS[error.error], cell: (error) => html("span", { class: `kind kind-${error.error}` }, ERROR_KINDS[error.error]) },
  { title: "Cause", text: (error) => spaced(page.causes[error.cause][0]) },
  { title: "Truth", style: "minor", text: (error) => genotypeText(records(error).truth, error) },
  { title: "Query", style: "minor", text: (error) => genotypeText(records(error).query, error) },
  { title: "QUAL", style: "minor number", text: (error) => error.quality && String(+Number(error.quality).toFixed(1)), key: (error) => Number(error.quality || -1) },
  { title: "DP", style: "minor number", text: (error) => String(depthText(error)), key: (error) => error.depth },
  { title: "Repeat", style: "minor", text: repeatText, key: (error) => Number(error.repeat_length) },
  { title: "Notes", style: "minor", text: (error) => tags(error).join(" "), cell: (error) => tags(error).map((tag) => html("span", { class: "tag" }, tag)) },
];

async function unpackedErrors({ count, columns, values }) {
  const texts = (await unpacked(values)).split("\0");
  const errors = Array.from({ length: count }, (_, row) => Object.fromEntries(columns.map((name, column) => {
    const text = texts[column * count + row];
    return [name, WHOLE_NUMBERS.has(name) ? Number(text) : text];
  })));
  return errors.sort((a, b) => a.rank - b.rank);
}

// A word is a contig, a range with or without its contig, or text that the row must hold.
function wordTest(word) {
  const plain = word.replace(/(\d),(?=\d)/g, "$1");
  const [, contig, first, last] = plain.match(/^(?:(.+):)?(\d+)-(\d+)$/) ?? plain.match(/^(.+):(\d*)$/) ?? [];
  const isOn = (error) => contig === undefined || bareName(error.contig) === bareName(contig);
  if (last) return (error) => isOn(error) && error.position >= Number(first) && error.position <= Number(last);
  if (contig) return (error) => isOn(error) && String(error.position).startsWith(first);
  if (/^chr./.test(word) || list.errors.some((error) => bareName(error.contig) === word && !/^[acgt]+$/.test(word))) {
    return (error) => bareName(error.contig) === bareName(word);
  }
  return (error) => {
    error.words ??= spaced([...COLUMNS.map((column) => column.text(error)), typeWords(error), error.filter, error.strata].join(" ").toLowerCase());
    return error.words.includes(spaced(plain).replace(/^(snp|snv|indel|insertion|deletion)s$/, "$1"));
  };
}

const searchWords = () => `${byId("error-search").value} ${byId("error-type").value}`.toLowerCase().split(/\s+/).filter(Boolean);

function findErrors() {
  const { selection, column, sign } = list;
  const tests = searchWords().map(wordTest);
  if (selection) tests.push((error) => error[selection.column] >= selection.first && error[selection.column] < selection.stop);
  list.matching = list.errors.filter((error) => tests.every((test) => test(error)));
  if (column) list.matching.sort((a, b) => sign * (column.key ? column.key(a) - column.key(b) : collator.compare(column.text(a), column.text(b))));
  list.shown = FIRST_ROWS;
  byId("error-selection").hidden = !selection;
  byId("error-selection").textContent = selection?.label ?? "";
  drawErrors();
}

// The page may hold only some of the errors, and must not pass those off as all.
function countText(shown) {
  const { selection, matching } = list, { count, of, totals } = page.callSets[list.callSet].errors;
  const text = `${grouped(shown)} shown of ${grouped(matching.length)}`;
  if (count === of) return text;
  if (searchWords().length) return `${text} found. Only ${grouped(count)} of the ${grouped(of)} errors are in this page, and were searched.`;
  const all = !selection ? of : selection.column === "row" ? selection.stop - selection.first : totals[selection.column]?.[selection.first] ?? 0;
  return all > matching.length ? `${text} in this page; there are ${grouped(all)} in all` : text;
}

function drawErrors() {
  const shown = list.matching.slice(0, list.shown);
  const cells = (error) => COLUMNS.map((column) => html("td", { class: column.style ?? "" }, (column.cell ?? column.text)(error)));
  byId("errors").tBodies[0].replaceChildren(...shown.map((error) => html("tr", {}, cells(error))));
  byId("error-count").textContent = countText(shown.length);
  byId("more-errors").hidden = shown.length === list.matching.length;
}

async function listErrors(callSet, selection) {
  const own = page.callSets[callSet];
  list.callSet = callSet;
  byId("errors").setAttribute("aria-busy", "true");
  const errors = await (own.unpacked ??= unpackedErrors(own.errors));
  if (list.callSet !== callSet) return;  // another was chosen meanwhile
  Object.assign(list, { errors, selection });
  const drawn = Object.keys(drawings[callSet] ?? {}).length, { count, of } = own.errors;
  byId("error-cap").textContent = (count < of ? `The page holds ${grouped(count)} of the ${grouped(of)}: those of the hot spots, and the worst. ` : "")
    + (drawn && drawn < of ? `Reads are drawn for the worst ${grouped(drawn)}. ` : "");
  byId("error-list").hidden = !of;
  findErrors();
  byId("errors").setAttribute("aria-busy", "false");
}

function openError(number) {
  list.opened = number;
  for (const button of byId("error").querySelectorAll("[data-step]")) button.disabled = !list.matching[number + Number(button.dataset.step)];
  return showError(list.matching[number], list.callSet);
}

for (const column of COLUMNS) {
  const heading = html("th", { class: column.style?.includes("minor") ? column.style : "" }, html("button", {}, column.title));
  heading.firstChild.addEventListener("click", () => {
    Object.assign(list, { column, sign: list.column === column ? -list.sign : 1 });
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", list.sign > 0 ? "ascending" : "descending");
    findErrors();
  });
  byId("errors").tHead.rows[0].append(heading);
}

byId("more-errors").addEventListener("click", () => { list.shown += MORE_ROWS; drawErrors(); });

