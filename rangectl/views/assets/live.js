// The live view: asks `rangectl watch` for progress and figures, for as long as the page is seen.

const POLL_MS = 1000;

/** The page is not replaced under a drag or an open list. A list may close unheard, so this lapses. */
let inUseUntil = 0;
addEventListener("pointerdown", () => (inUseUntil = performance.now() + 20 * POLL_MS), true);
for (const name of ["pointerup", "pointercancel", "change"]) {
  addEventListener(name, (event) => {
    if (name === "change" || event.target.tagName !== "SELECT") inUseUntil = 0;
  }, true);
}

async function ask(path) {
  const answer = await fetch(path).then((reply) => reply.text()).catch(() => null);
  $("lost").hidden = answer !== null;
  return answer && JSON.parse(answer, unpack);
}

function showProblem(id, problem) {
  Object.assign($(id), { hidden: !problem, textContent: problem ?? "" });
}

function replaceContent({ title, html, figures }) {
  const content = $("content"), top = scrollY, budgetOpen = $("budget")?.open, focused = document.activeElement?.id;
  // The page must not shrink, and so scroll, while its figures are out of it.
  content.style.minHeight = `${content.offsetHeight}px`;
  content.innerHTML = html;
  document.title = title;
  if (budgetOpen && $("budget")) $("budget").open = true;
  show(figures);
  content.style.minHeight = "";
  if (focused) $(focused)?.focus({ preventScroll: true });
  scrollTo(scrollX, top);
}

let shownProgress = null, shownEdition = null;

async function updateProgress() {
  const now = await ask("progress");
  if (!now) return;
  showProblem("run-problem", now.problem);
  if (now.html && now.html !== shownProgress) $("progress").innerHTML = shownProgress = now.html;
}

async function updateFigures() {
  const held = () => shownEdition && (performance.now() < inUseUntil || $("hold").checked);
  if (held()) return;
  const now = await ask("edition");
  if (!now) return;
  showProblem("figures-problem", now.problem);
  if (!now.edition || now.edition === shownEdition) return;
  const found = await ask("figures");
  if (!found?.html || held()) return;
  shownEdition = found.edition;
  replaceContent(found);
}

/** Drawing is the browser's share of the load, so it too rests for longer than it works. */
async function repeat(update) {
  const start = performance.now();
  try {
    if (!document.hidden) await update();
  } finally {
    setTimeout(repeat, Math.max(POLL_MS, Math.min(4 * (performance.now() - start), 30 * POLL_MS)), update);
  }
}

repeat(updateProgress);
repeat(updateFigures);
