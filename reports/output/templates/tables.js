// Sorting, filtering, folding and paging. Without it every table still shows all its rows.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function matches(text, query) {
  return query.toLowerCase().split(/\s+/).every((word) => text.includes(word));
}

function sortedRows(rows, column, numeric, direction) {
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = rows.map((row) => {
    const text = row.cells[column].textContent;
    return { row, key: numeric ? parseFloat(text.replace("−", "-")) : text };
  });
  // A missing figure comes last in both directions.
  const present = keyed.filter(({ key }) => !Number.isNaN(key));
  present.sort((a, b) => direction * (numeric ? a.key - b.key : collator.compare(a.key, b.key)));
  return [...present, ...keyed.filter(({ key }) => Number.isNaN(key))].map(({ row }) => row);
}

// Gives each row with variants under it a button. Returns a test of whether a row is on show.
function addFolds(rows, onToggle) {
  const folds = new Map();
  let head;
  for (const row of rows) {
    if ("folded" in row.dataset) folds.get(head).push(row); else folds.set(head = row, []);
  }
  const hidden = new Set();
  for (const [row, variants] of folds) {
    if (!variants.length) continue;
    // The label is an attribute, so that sorting and copying see the cell's own text alone.
    const button = element("button", { type: "button", className: "fold" });
    button.dataset.count = variants.length;
    button.title = button.ariaLabel = `${variants.length} more variant${variants.length > 1 ? "s" : ""}`;
    const open = (wanted) => {
      button.ariaExpanded = wanted;
      variants.forEach((variant) => (wanted ? hidden.delete(variant) : hidden.add(variant)));
    };
    button.onclick = () => { open(button.ariaExpanded === "false"); onToggle(); button.focus(); };
    open(false);
    (row.querySelector("[data-mark]") ?? row.cells[0]).append(button);
  }
  return (row) => !hidden.has(row);
}

function enhanceTable(box) {
  const body = box.querySelector("tbody");
  const original = [...body.rows];
  const textOf = (row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
  const texts = new Map(original.map((row) => [row, textOf(row)]));
  const hasValidPlan = (row) => !row.matches(".bad, .failed");
  let order = original;
  let limit = Number(box.dataset.rowsAtFirst);

  const filter = element("input", { type: "search", oninput: show });
  const validOnly = element("input", { type: "checkbox", onchange: show });
  const tally = element("output");
  const more = element("button", { type: "button", textContent: "Show more rows" });
  more.onclick = () => { limit += 500; show(); };

  const isUnfolded = addFolds(original, show);

  function show() {
    // Sorting and filtering take in every row, so they set the folds aside.
    const folding = order === original && !filter.value.trim() && !validOnly.checked;
    box.classList.toggle("folding", folding);
    const kept = order.filter(folding ? isUnfolded : (row) => (
      matches(texts.get(row), filter.value) && (!validOnly.checked || hasValidPlan(row))
    ));
    body.replaceChildren(...kept.slice(0, limit));
    more.hidden = kept.length <= limit;
    tally.textContent = `${body.rows.length} of ${original.length} rows`;
  }

  const headers = [...box.querySelectorAll(".titles th")];
  headers.forEach((header, column) => {
    const button = element("button", { type: "button" }, ...header.childNodes);
    button.onclick = () => {
      const next = { null: "ascending", ascending: "descending" }[header.getAttribute("aria-sort")];
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      if (next) header.setAttribute("aria-sort", next);
      const direction = next === "ascending" ? 1 : -1;
      order = next ? sortedRows(original, column, header.matches(".n"), direction) : original;
      show();
    };
    header.replaceChildren(button);
  });

  if (original.length > 4) {
    const tools = element("div", { className: "tools" }, element("label", {}, "Filter ", filter));
    const mixed = original.some(hasValidPlan) && !original.every(hasValidPlan);
    if (mixed) tools.append(element("label", {}, validOnly, " Valid only"));
    tools.append(tally);
    box.querySelector(".scroll").before(tools);
    box.append(more);
  }
  show();
}

document.querySelectorAll(".table").forEach(enhanceTable);
