// What the server cannot see: a double click, a day that was mistyped, and the page being closed.
if (!window.rotwinGuards) {
  window.rotwinGuards = true;
  const isAction = (event) => event.target.closest("[data-testid=stButton], [data-testid=stFormSubmitButton]");
  const isNoDay = (field) => {
    const part = (name) => Number(field.querySelector(`[data-type=${name}]`).textContent);
    return new Date(part("year"), part("month") - 1, part("day")).getDate() !== part("day");
  };
  let mistyped = false;
  // On losing the focus, a date field turns 31 February into the 28th, and half a date into its last.
  window.addEventListener("pointerdown", () => {
    const field = document.activeElement.closest("[data-testid=stDateInput]");
    mistyped = Boolean(field && field.querySelector("[data-type=day]") && isNoDay(field));
  }, true);
  window.addEventListener("click", (event) => {
    if (!isAction(event)) return;
    // By the second click, the next row's button may have moved under the pointer.
    if (event.detail > 1 || mistyped) event.stopPropagation();
    if (mistyped) window.alert("Nothing was saved: there is no such day. Check the date.");
    mistyped = false;
  }, true);
  window.addEventListener("beforeunload", (event) => {
    if (document.querySelector(".rt-notice.unsaved")) event.preventDefault();
  });
}
