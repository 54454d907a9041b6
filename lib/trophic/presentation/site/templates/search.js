// Finding text by what people type: words in any form, and references such as "Fig. 12" or "(4.13)".
const search = (() => {
  const GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon phi chi psi omega".split(" ");
  const KINDS = {
    figure: "figures?|figs?", theorem: "theorems?|thms?|th", lemma: "lemmas?", table: "tables?",
    eq: "equations?|eqn?s?|system", section: "sections?|sect?|§",
  };
  const NUMBER = String.raw`\d+(?:\.\d+)*`;
  const NUMBERS = String.raw`\(?${NUMBER}\)?(?:(?:, | and | to |–)\(?${NUMBER}\)?)*`;
  const NAMED = Object.entries(KINDS).map(([kind, names]) => [kind, new RegExp(`(?<![a-z])(?:${names})[.\\s-]*(${NUMBERS})`, "g")]);
  const REFERENCES = [...NAMED, ["eq", new RegExp(`(?<![a-z])\\((${NUMBER})\\)`, "g")]];
  const TOKEN = new RegExp(`[a-z]+\\d*|${NUMBER}`, "g");
  const ENDING = /(?<=[a-z]{4})(ilit(y|ies)|ilis\w+|iliz\w+|isations?|izations?|ations?|ating|ates?|atory|ally|ances?|ences?|ing|tic|ium|ies|ent|ia|um|al|ed|es|ly|le|e|s|y)$/;
  const FILLERS = new Set("a an and are does for how in is of on or the to what when where which why with".split(" "));

  const plain = (text) =>
    text.normalize("NFKD").toLowerCase().replace(/[\u0300-\u036f_{}]|['’]s\b/g, "").replace(/[α-ω]/g, (letter) => GREEK[letter.charCodeAt(0) - 945]);
  const stem = (word) => word.replace(/^(figs?|thm|eqn?s?)$/, (short) => ({ f: "figure", t: "theorem", e: "eq" })[short[0]]).replace(ENDING, "");

  // "Figures 4.1 to 4.3" names 4.2 too.
  function numbersIn(list) {
    const spelt = list.replace(/(?<![\d.])((?:\d+\.)*)(\d\d?)\)?(?: to |–)\(?\1(\d\d?)(?![\d.])/g, (all, chapter, from, to) =>
      `${all} ${Array.from({ length: to - from }, (_, k) => `${chapter}${Number(from) + k}`).join(" ")}`,
    );
    return spelt.match(new RegExp(NUMBER, "g"));
  }

  // The references in a text, as "figure:12", and the text without them.
  function references(text) {
    const found = [];
    for (const [kind, pattern] of REFERENCES) {
      text = text.replace(pattern, (_, list) => (found.push(...numbersIn(list).map((number) => `${kind}:${number}`)), " "));
    }
    return [found, text];
  }

  // What a text can be found by.
  function terms(text) {
    const words = plain(text).match(TOKEN) ?? [];
    return [...new Set([...references(plain(text))[0], ...words, ...words.map(stem)])];
  }

  // One test of a text's terms for each part of the query. "Theorem 1" is not Theorem 10, and stands for
  // Theorems 1.1 and 1.2 only if `known`, the terms of all texts, has no Theorem 1.
  function tests(query, known) {
    const [named, rest] = references(plain(query));
    const typed = rest.match(TOKEN) ?? [], telling = typed.filter((word) => !FILLERS.has(word));
    const parts = [...named, ...(named.length || telling.length ? telling : typed).map(stem)];
    if (query.trim() && !parts.length) return [() => false];
    return parts.map((part) => {
      const whole = /\d$/.test(part) || part.length < 3;
      if (whole && known.has(part)) return (found) => found.includes(part);
      const start = /\d$/.test(part) ? `${part}.` : part;
      return (found) => found.some((term) => term.startsWith(start));
    });
  }

  return { terms, tests };
})();
