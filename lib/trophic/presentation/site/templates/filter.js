// The index's search form. Its three fields live in the address, so a search can be kept and shared.
{
  const SHOWN = 5;
  const form = document.querySelector(".filters");
  const { paper, verdict, words, count } = form.elements, fields = [paper, verdict, words];
  const places = document.querySelector(".places"), more = places.querySelector("button");
  const passages = JSON.parse(document.querySelector("#passages").textContent);
  const rows = [...document.querySelectorAll(".claims tbody tr")].map((row) => ({ row, ...row.dataset }));
  const known = new Set();

  const learn = () => {
    for (const each of [...passages, ...rows]) {
      each.terms = search.terms(`${each.paper} ${each.heading ?? each.verdict} ${each.text}`);
      for (const term of each.terms) known.add(term);
    }
  };

  // The passage's heading as a link, and the sentence of it that meets most of the query.
  const result = (passage, tests) => {
    const met = (text) => ((terms) => tests.filter((test) => test(terms)).length)(search.terms(text));
    const sentences = passage.text.split(/(?<=[.?]) (?=[A-Z])|\n/).map((text) => [met(text), text]);
    const item = places.querySelector("template").content.cloneNode(true);
    Object.assign(item.querySelector("a"), { href: passage.address, textContent: passage.heading });
    item.querySelector("span").textContent = passage.paper;
    item.querySelector("p").textContent = sentences.reduce((best, next) => (next[0] > best[0] ? next : best))[1];
    return item;
  };

  const filter = (limit = SHOWN) => {
    if (words.value && !known.size) learn();
    const tests = search.tests(words.value, known);
    const wanted = (each) =>
      ["", each.paper].includes(paper.value) && ["", each.verdict].includes(verdict.value) && tests.every((test) => test(each.terms));

    const inHeading = (passage) => ((terms) => tests.filter((test) => test(terms)).length)(search.terms(passage.heading));
    const found = (tests.length ? passages.filter(wanted) : []).map((passage) => [inHeading(passage), passage]);
    found.sort((a, b) => b[0] - a[0]);
    places.querySelector("ol").replaceChildren(...found.slice(0, limit).map(([, passage]) => result(passage, tests)));
    places.hidden = !found.length;
    Object.assign(more, { hidden: found.length <= limit, textContent: `Show all ${found.length}` });

    for (const each of rows) each.row.hidden = !wanted(each);
    const shown = (table) => document.querySelectorAll(`${table} tbody tr:not([hidden])`).length;
    for (const whose of [".theirs", ".additions"]) document.querySelector(whose)?.parentNode.toggleAttribute("hidden", !shown(whose));
    const tallies = [
      [found.length, "place in the text", "places in the text"],
      [shown(".theirs"), "claim", "claims"],
      [shown(".additions"), "of ours", "of ours"],
    ].flatMap(([number, one, many]) => (number ? `${number} ${number === 1 ? one : many}` : []));
    count.textContent = tallies.join(", ") || "Nothing matches";
  };

  const fromAddress = () => {
    const query = new URLSearchParams(location.search);
    for (const field of fields) {
      field.value = query.get(field.name) ?? "";
      if (field.selectedIndex === -1) field.value = "";
    }
    filter();
  };

  form.addEventListener("input", () => {
    const query = new URLSearchParams(fields.filter((field) => field.value).map((field) => [field.name, field.value]));
    history.replaceState(null, "", Object.assign(new URL(location), { search: query, hash: "claims" }));
    filter();
    if (form.parentNode.getBoundingClientRect().top < 0) form.parentNode.scrollIntoView();
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  more.addEventListener("click", () => filter(Infinity));
  addEventListener("popstate", fromAddress);
  addEventListener("pageshow", fromAddress);
  form.hidden = false;
  fromAddress();
}
