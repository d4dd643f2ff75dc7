// What every page needs, also when it is opened from disk.

const root = document.documentElement.dataset.content_root;

// A table that is too wide would hide its last columns. Each of its rows then becomes a list.
function stackIfTooWide(table) {
  const titles = [...table.querySelectorAll("th")].map((title) => title.textContent.trim());
  for (const cell of table.querySelectorAll("td")) {
    cell.dataset.title = titles[cell.cellIndex] ?? "";
    cell.classList.toggle("sentence", cell.textContent.split(" ").length > 6);
    cell.classList.toggle("blank", !cell.textContent.trim());
  }
  table.classList.remove("stacked");
  table.classList.toggle("stacked", table.offsetWidth > table.parentElement.clientWidth + 1);
}

// A formula that is too wide, even when it is broken, gets smaller.
function shrinkIfTooWide(formula) {
  formula.style.fontSize = "";
  const fit = formula.clientWidth / formula.scrollWidth;
  if (fit < 1) formula.style.fontSize = `${96 * fit}%`;
}

// Code and printed tables cannot wrap, so they say that they scroll.
function markIfTooWide(text) {
  text.parentElement.classList.toggle("scrolls", text.scrollWidth > text.clientWidth + 1);
}

function fitToPage() {
  document.querySelectorAll(".highlight > pre").forEach(markIfTooWide);
  document.querySelectorAll(".table-wrapper > table").forEach(stackIfTooWide);
  document.querySelectorAll(".clauses:has(mjx-container)").forEach(shrinkIfTooWide);
}

// A browser shows a picture by itself at its full size, where a phone can zoom into it.
function linkToFullSize(picture) {
  const link = Object.assign(document.createElement("a"), { href: picture.src, title: "Enlarge" });
  picture.replaceWith(link);
  link.append(picture);
}

// From disk, a browser shows a linked notebook instead of saving it, and a page may not fetch it.
// But it may load a script. So each notebook is also stored as one, which calls `saveNotebook`.
function download(event) {
  event.preventDefault();
  const name = event.currentTarget.href.split("/").pop();
  const src = `${root}_static/notebooks/${name}.js`;
  document.head.append(Object.assign(document.createElement("script"), { src }));
}

function saveNotebook(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

document.querySelectorAll(".cell_output img").forEach(linkToFullSize);
for (const link of document.querySelectorAll("a.download[href$='.ipynb']")) {
  link.addEventListener("click", download);
}
fitToPage();
addEventListener("resize", fitToPage);
addEventListener("toggle", fitToPage, { capture: true }); // a folded cell is opened
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  fitToPage();
  await document.fonts.ready;
  fitToPage();
});
