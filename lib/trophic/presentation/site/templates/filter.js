// The index's search form. Its three fields live in the address, so a search can be kept and shared.
{
  const SHOWN = 5;
  const form = document.querySelector(".filters");
  const { paper, verdict, words, count } = form.elements, fields = [paper, verdict, words];
  const places = document.querySelector(".places"), more = places.querySelector("button");
  const passages = JSON.parse(document.querySelector("#passages").textContent);
  const rows = [...document.querySelectorAll(".claims tbody tr")].map((row) => ({ row, ...row.dataset }));
  const known = new Set();

  // A heading that begins with a number is that section.
  const named = (heading) => heading.replace(/^\d/, "Section $&");
  const learn = () => {
    for (const each of [...passages, ...rows]) {
      each.terms = search.terms(`${each.paper} ${each.verdict ?? ""}; ${named(each.heading)}; ${each.text}`);
      for (const term of each.terms) known.add(term);
    }
  };

  // A passage with the sentence that meets most of the query. A heading that meets it counts for more.
  const weighed = (passage, tests) => {
    const met = (terms) => tests.filter((test) => test(terms)).length;
    passage.sentences ??= passage.text.split(/(?<=[.?]) (?=[A-Z])|\n/).map((text) => ({ text, terms: search.terms(text) }));
    const inHeading = met(search.terms(named(passage.heading))), [first] = passage.sentences;
    const best = passage.sentences.reduce((best, next) => (met(next.terms) > met(best.terms) ? next : best));
    return { ...passage, weight: 2 * inHeading + met(best.terms), sentence: (inHeading === tests.length ? first : best).text };
  };

  const result = ({ address, heading, paper, sentence }) => {
    const item = places.querySelector("template").content.cloneNode(true);
    Object.assign(item.querySelector("a"), { href: address, textContent: heading });
    item.querySelector("span").textContent = paper;
    item.querySelector("p").textContent = sentence;
    return item;
  };

  const filter = (limit = SHOWN) => {
    if (words.value && !known.size) learn();
    const tests = search.tests(words.value, known);
    const wanted = (each) =>
      ["", each.paper].includes(paper.value) && ["", each.verdict].includes(verdict.value) && tests.every((test) => test(each.terms));

    const found = (tests.length ? passages.filter(wanted) : []).map((passage) => weighed(passage, tests));
    found.sort((a, b) => b.weight - a.weight);
    places.querySelector("ol").replaceChildren(...found.slice(0, limit).map(result));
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
