// One error, in a dialog: what each file says, the evidence, and the reads.
const page = JSON.parse(byId("call-sets").textContent);
const drawings = JSON.parse(byId("drawings").textContent || "[]");

const EVIDENCE = "evidence ";

// The truth's and the query's record. An error's own is the query's if it is a false call.
function records(error) {
  const own = { position: error.position, ref: error.ref, alt: error.alt, genotype: error.genotype };
  const other = error.other_ref && { position: error.other_position, ref: error.other_ref, alt: error.other_alt, genotype: error.other_genotype };
  return error.error === FALSE ? { truth: other, query: own } : { truth: own, query: other };
}

function recordText(record, error) {
  if (!record) return "no variant";
  return `${record.ref} > ${record.alt}, ${record.genotype}${record.position === error.position ? "" : ` at ${grouped(record.position)}`}`;
}

const repeatText = (error) => error.repeat_unit && `${error.repeat_length} bp of ${error.repeat_unit}`;
const depthText = (error) => (error.depth < 0 ? "" : error.depth);

function facts(pairs) {
  const known = pairs.filter(([, value]) => value !== "");
  return known.length && html("dl", {}, known.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, String(value)))));
}

async function showError(error, callSet) {
  const { truth, query } = records(error), [cause, meaning] = page.causes[error.cause];
  const packed = drawings[callSet]?.[error.row];
  const without = drawings[callSet] && Object.keys(drawings[callSet]).length
    ? "Its reads are not in this page, which has room only for those of the worst errors."
    : "This page holds no reads for this call set.";
  const reads = packed ? drawnReads(JSON.parse(await unpacked(packed))) : [html("p", { class: "faint" }, without)];
  const evidence = Object.entries(error).filter(([name]) => name.startsWith(EVIDENCE));
  byId("error-title").textContent = `${error.contig}:${grouped(error.position)}: ${["missed variant", "false call", "wrong genotype"][error.error]}`;
  byId("error-body").replaceChildren(html("div", {},
    html("p", {}, html("strong", {}, `Cause: ${spaced(cause)}`), ` (${meaning}).`),
    facts([["Truth", recordText(truth, error)], ["Query", recordText(query, error)], ["QUAL", error.quality], ["FILTER", error.filter],
      ["DP", depthText(error)], ["AD", error.allele_depths], ["Repeat", repeatText(error)], ["Strata", error.strata.replaceAll(",", ", ")]]),
    facts(evidence.map(([name, value]) => [spaced(name.slice(EVIDENCE.length)), value])),
    reads));
  if (!byId("error").open) byId("error").showModal();
  byId("error").scrollTop = 0;
}

byId("close-error").addEventListener("click", () => byId("error").close());
byId("error").addEventListener("click", (event) => {
  const box = byId("error").getBoundingClientRect();
  const isOutside = event.clientX < box.left || event.clientX > box.right || event.clientY < box.top || event.clientY > box.bottom;
  if (event.target === byId("error") && isOutside) byId("error").close();
});

