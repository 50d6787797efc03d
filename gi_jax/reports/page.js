// Searches and sorts the trees. Without this script, the page shows them all in the text's order.
const PAGE = 10;
const [list, search, order, count, more] = ["sentences", "search", "order", "count", "more"].map(
  (id) => document.getElementById(id));
const fold = (text) => text.normalize("NFC").toLowerCase();
const all = [...list.children].map((node, number) => ({
  node, number, confidence: Number(node.dataset.confidence),
  text: fold(node.querySelector(".words").textContent), marks: node.dataset.marks.split(" "),
}));
const orders = {
  text: (a, b) => a.number - b.number,
  doubtful: (a, b) => a.confidence - b.confidence,
  sure: (a, b) => b.confidence - a.confidence,
};
const marks = new Set(all.flatMap((own) => own.marks));
let shown = PAGE;

function show() {
  const terms = search.value.split(/\s+/).filter(Boolean);
  const has = (own, term) => marks.has(term) ? own.marks.includes(term) : own.text.includes(fold(term));
  const found = all.filter((own) => terms.every((term) => has(own, term))).sort(orders[order.value]);
  list.replaceChildren(...found.slice(0, shown).map((own) => own.node));
  count.textContent = `${found.length} of ${all.length} sentences`;
  more.hidden = found.length <= shown;
}

const restart = () => { shown = PAGE; show(); };
search.addEventListener("input", restart);
order.addEventListener("change", restart);
more.addEventListener("click", () => { shown += 5 * PAGE; show(); });
document.addEventListener("click", (event) => {
  const number = event.target.closest("a")?.hash.match(/^#s(\d+)$/)?.[1];
  if (!number) return;
  [search.value, order.value, shown] = ["", "text", Math.max(shown, Number(number))];
  show();
});
show();
